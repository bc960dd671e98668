# Reading, building, checking, fitting and writing a model.

flsms <- function(stocks, indices = NULL, control = NULL, ..., mode = NULL, start = NULL, hessian = TRUE,
                  dir = NULL, quiet = FALSE) {
  options <- list(mode = as_mode(mode), start = as_start(start), hessian = as.logical(hessian),
                  dir = if (!is.null(dir)) as_path(dir))
  fit <- request("fit", c(model_arguments(stocks, indices, control, ...), options), quiet)
  if (!fit$converged) {
    warning("the fit has not converged: ", paste(fit$problems, collapse = "; "), call. = FALSE)
  }
  fit
}

flsms_model <- function(stocks, indices = NULL, control = NULL, ..., quiet = FALSE) {
  request("model", model_arguments(stocks, indices, control, ...), quiet)
}

check_flsms <- function(stocks, indices = NULL, control = NULL, ..., mode = NULL) {
  found <- request("check", c(model_arguments(stocks, indices, control, ...), list(mode = as_mode(mode))))
  structure(found, class = "flsms.check")
}

read_flsms <- function(path, quiet = FALSE, branch = NULL) {
  request("read", list(x = as_path(path), branch = branch), quiet)
}

write_flsms <- function(x, path, ..., quiet = FALSE) {
  request("write", list(x = or_path(x), path = as_path(path), ...), quiet)
  invisible(path)
}

# A whole model with parts to add to it, or else parts alone.
model_arguments <- function(stocks, indices, control, ...) {
  parts <- list(indices = indices, control = control, ...)
  if (!all(nzchar(names(parts)))) {
    stop("each further part of a model needs its name", call. = FALSE)
  }
  parts <- Filter(Negate(is.null), parts)
  if (typeof(stocks) == "character" || has_class(stocks, c("flsms.model", "flsms.fit"))) {
    list(x = or_path(stocks), parts = parts)
  } else {
    list(parts = c(list(stocks = stocks), parts))
  }
}

as_mode <- function(mode) {
  if (!is.null(mode)) match.arg(mode, c("single", "multi"))
}

as_start <- function(start) {
  if (is.data.frame(start)) {
    if (!all(c("parameter", "value") %in% names(start))) {
      stop("a data frame of starting values needs the columns parameter and value", call. = FALSE)
    }
    return(stats::setNames(start$value, start$parameter))
  }
  if (!(is.null(start) || is.character(start) || has_class(start, "flsms.fit") || is_named_numbers(start))) {
    stop("start must be a fit, its parameters, numbers named by parameter, or a path", call. = FALSE)
  }
  or_path(start)
}

is_named_numbers <- function(x) {
  is.numeric(x) && !is.null(names(x))
}

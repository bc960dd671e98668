# Objects travel in .RData files, never as code or as arguments, so names need no escaping.

flsms <- function(stocks, indices = NULL, control = NULL, ..., mode = NULL, start = NULL, hessian = TRUE,
                  dir = NULL, quiet = FALSE) {
  parts <- list(indices = indices, control = control, ...)
  unknown <- setdiff(names(parts), c("indices", "control", other_parts))
  if (length(unknown)) {
    stop("flsms() has no argument ", toString(sQuote(unknown, FALSE)), call. = FALSE)
  }
  scratch <- scratch_folder()
  on.exit(unlink(scratch, recursive = TRUE))
  model <- save_model(stocks, Filter(Negate(is.null), parts), scratch)

  dir <- if (is.null(dir)) file.path(scratch, "fit") else as_path(dir)
  options <- c(
    if (!is.null(mode)) c("--mode", match.arg(mode, c("single", "multi"))),
    if (!is.null(start)) c("--start", as_path(start)),
    if (!hessian) "--no-hessian"
  )
  said <- c(attr(model, "said"), run_flsms(c("fit", model, "-o", dir, options)))

  fit <- read_objects(file.path(dir, "fit.nc"), scratch)
  warnings <- warnings_in(attr(fit, "said"))
  fit <- structure(c(fit[c("stocks", "indices", "control", "summary", "parameters")], fit$status), class = "flsms.fit")
  fit$warnings <- warnings
  report(said, warnings, quiet)
  if (!fit$converged) {
    warning("the fit has not converged: ", paste(fit$problems, collapse = "; "), call. = FALSE)
  }
  fit
}

read_flsms <- function(path, quiet = FALSE) {
  scratch <- scratch_folder()
  on.exit(unlink(scratch, recursive = TRUE))
  objects <- read_objects(as_path(path), scratch)
  report(attr(objects, "said"), warnings_in(attr(objects, "said")), quiet)
  attr(objects, "said") <- NULL
  objects
}

print.flsms.fit <- function(x, ...) {
  cat(
    sprintf("flsms fit of %s, %s-species mode\n", toString(unique(x$summary$species)), x$mode),
    sprintf("objective %.6f, %d parameters, %s\n", x$objective, x$n_parameters,
            if (x$converged) "converged" else "NOT CONVERGED"),
    sprintf("! %s\n", x$problems),
    sprintf("warning: %s\n", x$warnings),
    sep = ""
  )
  invisible(x)
}

other_parts <- c("predators", "stomachs", "food_web", "stomach_key", "length_key", "name", "notices")

# The path of a model that `flsms fit` can read.
save_model <- function(stocks, parts, scratch) {
  given <- file.path(scratch, "given.RData")
  if (typeof(stocks) == "character") {
    source <- as_path(stocks)
    if (dir.exists(source) && !length(parts)) {
      return(source)
    }
    source <- c(source, if (length(parts)) c("--with", given))
  } else {
    parts <- c(list(stocks = stocks), parts)
    source <- given
  }
  if (length(parts)) {
    save(list = names(parts), envir = list2env(parts), file = given, version = 2)
  }
  model <- file.path(scratch, "model.nc")
  structure(model, said = run_flsms(c("convert", source[1], model, source[-1])))
}

read_objects <- function(path, scratch) {
  saved <- file.path(scratch, "result.RData")
  said <- run_flsms(c("convert", path, saved))
  requireNamespace("FLCore", quietly = TRUE)
  objects <- new.env()
  structure(mget(load(saved, objects), objects), said = said)
}

# What the command said.
run_flsms <- function(arguments) {
  command <- getOption("flsms.command", Sys.getenv("FLSMS_COMMAND", "flsms"))
  if (!nzchar(Sys.which(command[1]))) {
    stop("the command ", sQuote(command[1], FALSE), " was not found. Install the Python package flsms, or give the ",
         "command's path with options(flsms.command = ...)", call. = FALSE)
  }
  log <- tempfile()
  on.exit(unlink(log))
  status <- system2(command[1], shQuote(c(command[-1], arguments)), stdout = FALSE, stderr = log)
  said <- readLines(log, warn = FALSE, encoding = "UTF-8")
  # Status 3 is a fit that has not converged, whose results are written all the same.
  if (!status %in% c(0, 3)) {
    stop(paste(c(said, if (status != 2) paste("flsms ended with status", status)), collapse = "\n"), call. = FALSE)
  }
  said[nzchar(said) & !startsWith(said, "wrote ")]
}

warnings_in <- function(said) {
  sub("^warning: ", "", said[startsWith(said, "warning: ")])
}

# Serious notices become R warnings, which `quiet` does not hide.
report <- function(said, warnings, quiet) {
  for (one in warnings) {
    said <- said[!grepl(one, said, fixed = TRUE)]
  }
  if (!quiet && length(said)) {
    message(paste(said, collapse = "\n"))
  }
  for (one in warnings) {
    warning(one, call. = FALSE)
  }
}

# Absolute, so that a name starting with "-" is not taken for an option.
as_path <- function(path) {
  if (typeof(path) != "character" || length(path) != 1) {
    stop("a path must be one string", call. = FALSE)
  }
  path <- path.expand(path)
  if (grepl("^([/\\\\]|[A-Za-z]:)", path)) path else file.path(getwd(), path)
}

scratch_folder <- function() {
  folder <- tempfile("flsms")
  dir.create(folder)
  folder
}

# How the objects show themselves.

print.flsms.fit <- function(x, ...) {
  cat(verdict(x), sep = "\n")
  invisible(x)
}

verdict <- function(fit) {
  c(
    sprintf("flsms fit of %s, %s-species mode", toString(unique(fit$summary$species)), fit$mode),
    sprintf("objective %.6f, %d parameters, %s", fit$objective, fit$n_parameters,
            if (fit$converged) "converged" else "NOT CONVERGED"),
    sprintf("! %s", fit$problems),
    sprintf("warning: %s", fit$warnings)
  )
}

summary.flsms.fit <- function(object, year = max(object$summary$year), ...) {
  chkDots(...)
  if (!all(year %in% object$summary$year)) {
    stop("the fit has the years ", span(sort(object$summary$year)), call. = FALSE)
  }
  rows <- object$summary[object$summary$year %in% year, ]
  rows[rows$f_unsupported == 1, c("fbar", "catch")] <- NA
  rows[rows$recruits_unsupported == 1, "recruits"] <- NA
  columns <- c("species", "year", "ssb", "ssb_lower", "ssb_upper", "fbar", "recruits", "catch",
               if (object$mode == "multi") "eaten")
  found <- list(verdict = verdict(object), estimates = rows[columns], parameters = table(object$parameters$status))
  structure(found, class = "summary.flsms.fit")
}

print.summary.flsms.fit <- function(x, ...) {
  cat(x$verdict, paste("parameters:", toString(paste(x$parameters, names(x$parameters)))), "", sep = "\n")
  show_table(x$estimates)
  cat("\nWeights are in tonnes and recruits in thousands. The interval is of 95%.\n")
  if (anyNA(x$estimates[c("fbar", "recruits")])) {
    cat("An F, catch or recruitment that the data do not support, or that is of a part year, is NA.\n")
  }
  invisible(x)
}

print.flsms.model <- function(x, ...) {
  cat(trimws(paste("flsms model", x$name)), "\n", sep = "")
  for (i in seq_along(members(x$stocks))) {
    stock <- members(x$stocks)[[i]]
    limits <- attr(stock, "range")
    cat(sprintf("stock %s: ages %s, data of %s\n", attr(stock, "name"), span(limits[c("min", "max")]),
                span(limits[c("minyear", "maxyear")])))
    show_wrapped("sms_slots:", names(attr(stock, "flsms")), indent = 2)
  }
  show_wrapped("first year modelled:", x$control[["first_year"]])
  show_wrapped("last year modelled:", x$control[["last_year"]])
  show_wrapped("surveys:", attr(x$indices, "names"))
  show_wrapped("predators:", names(x$control$predators))
  show_wrapped("parts:", paste0("$", names(x)))
  cat(sprintf("warning: %s\n", x$notices), sep = "")
  invisible(x)
}

# Without FLCore's methods, which need not be installed.
members <- function(stocks) {
  if (typeof(stocks) == "list") `attributes<-`(stocks, NULL) else list(stocks)
}

print.flsms.difference <- function(x, ...) {
  if (!identical(names(x), c("part", "item", "change"))) {
    return(NextMethod())
  }
  if (!nrow(x)) {
    cat("no changes\n")
  }
  for (part in unique(x$part)) {
    cat(part, paste0("  ", x$item, ": ", x$change)[x$part == part], sep = "\n")
  }
  invisible(x)
}

print.flsms.check <- function(x, ...) {
  cat(x$text, sep = "\n")
  invisible(x)
}

print.flsms.diagnostic <- function(x, ...) {
  cat("flsms diagnostic: ", sub("^flsms[.]", "", class(x)[1]), "\n", sep = "")
  for (name in intersect(c("runs", "mohn_rho", "mase", "bias", "limits"), names(x))) {
    cat("\n$", name, "\n", sep = "")
    show_table(x[[name]][setdiff(names(x[[name]]), c("problems", "notices", "warnings"))])
  }
  cat(sprintf("! %s\n", x[["problems"]]), "\n", sep = "")
  show_wrapped("parts:", paste0("$", names(x)))
  invisible(x)
}

print.flsms.forecast <- function(x, ...) {
  cat(sprintf("flsms forecast of %s, %d replicate(s), seed %s. Means over the years:\n",
              span(sort(x$summary$year)), x$iters, x$seed))
  show_table(x$statistics[setdiff(names(x$statistics), c("recruits", "catch", "capped"))])
  cat(sprintf("warning: %s\n", x$warnings), sep = "")
  show_wrapped("parts:", paste0("$", names(x)))
  invisible(x)
}

format.flsms.setting <- function(x, ...) {
  shown <- vapply(unclass(x), function(one) if (inherits(one, "flsms.setting")) format(one) else deparse1(one), "")
  paste0(attr(x, "kind"), "(", toString(paste(names(shown), shown, sep = " = ")), ")")
}

print.flsms.setting <- function(x, ...) {
  cat(format(x), sep = "\n")
  invisible(x)
}

show_table <- function(rows) {
  objectives <- names(rows) %in% c("objective", "aic")  # runs differ in the decimals
  rows[objectives] <- lapply(rows[objectives], sprintf, fmt = "%.3f")
  old <- options(scipen = 2)
  on.exit(options(old))
  print(rows, digits = 3, row.names = FALSE)
}

show_wrapped <- function(title, items, indent = 0) {
  if (length(items)) {
    cat(strwrap(paste(title, toString(items)), indent = indent, exdent = indent + 2), sep = "\n")
  }
}

listed <- function(items) {
  if (length(items)) toString(items) else "none"
}

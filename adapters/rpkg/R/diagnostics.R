# Diagnostics of a fit. Further arguments are those of the Python function of the same name.

diagnose <- function(diagnostic, fit, ..., quiet = FALSE) {
  request("diagnose", list(diagnostic = diagnostic, x = or_path(fit), ...), quiet)
}

retro <- function(fit, years = 5, ...) diagnose("retro", fit, years = years, ...)

hindcast <- function(fit, years = 5, ...) diagnose("hindcast", fit, years = years, ...)

leaveout <- function(fit, surveys = NULL, ...) diagnose("leaveout", fit, surveys = surveys, ...)

jitter_fit <- function(fit, runs = 10, ...) diagnose("jitter", fit, runs = runs, ...)

selftest <- function(fit, runs = 100, ...) diagnose("selftest", fit, runs = runs, ...)

sensitivity <- function(fit, changes = NULL, ...) diagnose("sensitivity", fit, changes = changes, ...)

mcmc_fit <- function(fit, draws = 1500, ...) diagnose("mcmc", fit, draws = draws, ...)

residuals.flsms.fit <- function(object, ...) diagnose("residuals", object, ...)

profile.flsms.fit <- function(fitted, parameters, ...) diagnose("profile", fitted, parameters = parameters, ...)

simulate.flsms.fit <- function(object, nsim = 1, seed = NULL, ...) {
  lapply(or_new_seed(seed) + seq_len(nsim) - 1, function(one) diagnose("simulate", object, seed = one, ...))
}

compare_fits <- function(..., quiet = FALSE) {
  fits <- list(...)
  written <- vapply(as.list(substitute(list(...)))[-1], function(one) deparse(one, nlines = 1), "")
  given <- if (is.null(names(fits))) character(length(fits)) else names(fits)
  names(fits) <- ifelse(nzchar(given), given, gsub("^\"|\"$", "", written))
  request("compare", list(fits = lapply(fits, or_path)), quiet)
}

# Forecasts. A rule is only a list of its options here; Python checks it when the forecast runs.

forecast <- function(fit, rules = NULL, years = NULL, iters = NULL, seed = NULL, ..., quiet = FALSE) {
  options <- list(rules = or_path(rules), years = years, iters = iters, seed = or_new_seed(seed), ...)
  request("forecast", c(list(x = or_path(fit)), options), quiet)
}

catch_options <- function(fit, species, options = NULL, ..., seed = NULL, quiet = FALSE) {
  given <- list(x = or_path(fit), species = species, options = options, seed = or_new_seed(seed), ...)
  request("catch_options", given, quiet)
}

# Drawn here, so that set.seed() holds. One of Python's would also have more digits than R keeps.
or_new_seed <- function(seed) {
  if (is.null(seed)) sample.int(1e9, 1) else seed
}

forecast_setting <- function(.kind, ...) {
  options <- list(...)
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    stop("each option of ", .kind, " needs its name", call. = FALSE)
  }
  structure(options, kind = .kind, class = "flsms.setting")
}

ConstantF <- function(f, relative = FALSE) forecast_setting("ConstantF", f = f, relative = relative)

ConstantTAC <- function(tac, relative = FALSE) forecast_setting("ConstantTAC", tac = tac, relative = relative)

ICESRule <- function(fmsy, btrigger, blim = 0) {
  forecast_setting("ICESRule", fmsy = fmsy, btrigger = btrigger, blim = blim)
}

Management <- function(rule, ...) forecast_setting("Management", rule = rule, ...)

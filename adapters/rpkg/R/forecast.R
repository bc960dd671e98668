# Forecasts. A rule is only a list of its options here; Python checks it when the forecast runs.

forecast <- function(fit, rules = NULL, years = NULL, iters = NULL, seed = NULL, ..., quiet = FALSE) {
  options <- list(rules = or_path(rules), years = years, iters = iters, seed = seed, ...)
  request("forecast", c(list(x = or_path(fit)), options), quiet)
}

catch_options <- function(fit, species, options = NULL, ..., quiet = FALSE) {
  request("catch_options", list(x = or_path(fit), species = species, options = options, ...), quiet)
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

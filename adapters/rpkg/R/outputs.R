# What is handed on: tables, annual stocks, natural mortality, the report and plots.

flsms_table <- function(x, table) {
  request("table", list(x = or_path(x), table = table), quiet = TRUE)
}

annual_stocks <- function(fit) {
  request("annual", list(x = or_path(fit)))
}

natural_mortality <- function(fit, species = NULL, smoothing = "spline") {
  request("natural_mortality", list(x = or_path(fit), species = species, smoothing = smoothing))
}

write_natural_mortality <- function(fit, path, species = NULL, form = "long", smoothing = "spline") {
  options <- list(path = as_path(path), species = species, form = form, smoothing = smoothing)
  request("write_natural_mortality", c(list(x = or_path(fit)), options))
  invisible(path)
}

write_report <- function(fit, path, diagnostics = NULL, earlier = NULL, forecast = NULL) {
  others <- lapply(list(diagnostics = diagnostics, earlier = earlier, forecast = forecast), or_path)
  request("report", c(list(x = or_path(fit), path = as_path(path)), others))
  invisible(path)
}

plot.flsms.fit <- function(x, y = "summary", ..., file = NULL) draw(x, list(what = y, ...), file)

plot.flsms.model <- function(x, y = "coverage", ..., file = NULL) draw(x, list(what = y, ...), file)

plot.flsms.diagnostic <- function(x, y = NULL, ..., species = y, file = NULL) {
  draw(x, list(species = species, ...), file)
}

plot.flsms.forecast <- plot.flsms.diagnostic

# Python draws, so that R has the very plots of the report.
draw <- function(x, options, file) {
  if (is.null(file)) {
    pixels <- pmax(grDevices::dev.size("px"), 200 * grDevices::dev.size("in"))
    request("plot", c(list(x = x, pixels = pixels), options), finish = show_picture)
  } else {
    request("plot", c(list(x = x, file = as_path(file)), options))
  }
  invisible(x)
}

show_picture <- function(value, folder) {
  size <- value$parts
  colours <- readBin(file.path(folder, "picture.rgba"), "integer", size$height * size$width, endian = "little")
  picture <- structure(colours, dim = c(size$height, size$width), class = "nativeRaster", channels = 4L)
  old <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(c(0, size$width), c(0, size$height), xaxs = "i", yaxs = "i", asp = 1)
  graphics::rasterImage(picture, 0, 0, size$width, size$height)
}

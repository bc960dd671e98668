# The one way to Python: a request goes in an .rds file, never as code or as arguments, so names need no escaping.

protocol <- 1L  # as in flsms/cli/r/__init__.py

# `finish` turns the answer into the result while the folder of the request is still there.
request <- function(action, arguments, quiet = FALSE, finish = as_result) {
  if (!all(nzchar(names(arguments))) || anyDuplicated(names(arguments))) {
    stop("each further argument needs a name of its own", call. = FALSE)
  }
  folder <- tempfile("flsms")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  sent <- list(protocol = protocol, action = action, arguments = lapply(arguments, sendable, folder))
  saveRDS(sent, file.path(folder, "request.rds"), compress = FALSE, version = 2)
  reply <- run_flsms(folder)
  tell(reply, quiet)
  finish(reply$value, folder)
}

run_flsms <- function(folder) {
  command <- getOption("flsms.command", Sys.getenv("FLSMS_COMMAND", "flsms"))
  if (!nzchar(Sys.which(command[1]))) {
    stop("the command ", sQuote(command[1], FALSE), " was not found. Install the Python package flsms, or give the ",
         "command's path with options(flsms.command = ...)", call. = FALSE)
  }
  log <- file.path(folder, "log.txt")
  status <- system2(command[1], shQuote(c(command[-1], "_r", folder)), stdout = FALSE, stderr = log)
  reply <- file.path(folder, "reply.rds")
  if (!file.exists(reply)) {
    said <- utils::tail(readLines(log, warn = FALSE, encoding = "UTF-8"), 6)
    advice <- if (status == 2) "The Python package may be older than this R package. Install the two together."
    stop(paste(c(paste("flsms ended with status", status), said, advice), collapse = "\n"), call. = FALSE)
  }
  requireNamespace("FLCore", quietly = TRUE)
  readRDS(reply)
}

# Serious notices become R warnings, which `quiet` does not hide.
tell <- function(reply, quiet) {
  if (!quiet && length(reply$notices)) {
    message(paste(reply$notices, collapse = "\n"))
  }
  for (one in reply$warnings) {
    warning(one, call. = FALSE)
  }
  if (!is.null(reply$error)) {
    stop(reply$error, call. = FALSE)
  }
}

# A fit, diagnostic or forecast carries its netCDF file, so that it outlives the session under saveRDS().
as_result <- function(value, folder) {
  result <- value$parts
  if (!is.null(value$class)) {
    class(result) <- value$class
  }
  saved <- file.path(folder, "result.nc")
  if (file.exists(saved)) {
    attr(result, "netcdf") <- packed(readBin(saved, "raw", file.size(saved)))
  }
  if (has_class(result, "flsms.fit")) {
    attr(result, "inputs") <- inputs_of(result)
  }
  result
}

# As integers, since the reader behind Python's read_rdata() gives up on a file with raw bytes in it.
packed <- function(bytes) {
  words <- readBin(c(bytes, raw(3)), "integer", ceiling(length(bytes) / 4), endian = "little")
  structure(words, bytes = length(bytes))
}

unpacked <- function(words) {
  writeBin(as.vector(words), raw(), endian = "little")[seq_len(attr(words, "bytes"))]
}

inputs_of <- function(fit) {
  unclass(fit)[c("stocks", "indices", "control")]
}

# inherits() would ask FLCore about its objects, and FLCore need not be installed.
has_class <- function(x, classes) {
  any(attr(x, "class") %in% classes)
}

is_result <- function(x) {
  has_class(x, c("flsms.fit", "flsms.diagnostic", "flsms.forecast"))
}

# `x`, with each result in it replaced by the path of its file.
sendable <- function(x, folder) {
  if (is_result(x)) {
    return(structure(save_result(x, tempfile("result", folder, ".nc")), class = "flsms.saved"))
  }
  if (is.list(x) && !is.object(x)) lapply(x, sendable, folder) else if (is.character(x)) enc2utf8(x) else x
}

save_result <- function(x, path) {
  if (is.null(attr(x, "netcdf"))) {
    stop("this result lacks its saved part, as do those of the first release. Fit again, or open its fit.nc with ",
         "read_flsms()", call. = FALSE)
  }
  if (has_class(x, "flsms.fit") && !identical(inputs_of(x), attr(x, "inputs"))) {
    warning("the fit's stocks, indices or control were edited, which has no effect here. To change the inputs, ",
            "edit flsms_model(fit) and fit that", call. = FALSE)
  }
  writeBin(unpacked(attr(x, "netcdf")), path)
  enc2utf8(path)
}

# Absolute, so that messages say where a file was looked for.
as_path <- function(path) {
  if (typeof(path) != "character" || length(path) != 1 || is.na(path)) {
    stop("a path must be one string", call. = FALSE)
  }
  path <- path.expand(path)
  if (grepl("^([/\\\\]|[A-Za-z]:)", path)) path else file.path(getwd(), path)
}

# For the arguments that take either an object or a path.
or_path <- function(x) {
  if (typeof(x) == "character") as_path(x) else x
}

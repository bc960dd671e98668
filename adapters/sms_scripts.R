# Run by call_sms_script in a run folder: Rscript sms_scripts.R CALL.rds VALUE.rds
# The scripts' own init.r has fixed paths and clears the workspace, so this sets up what it would.

.paths <- commandArgs(trailingOnly = TRUE)
.call <- readRDS(.paths[1])
if (!requireNamespace("FLCore", quietly = TRUE)) {
  stop("the SMS scripts need the R package FLCore", call. = FALSE)
}

data.path <- getwd()
root <- dirname(data.path)
prog.path <- .call$scripts
prog.path.func <- file.path(prog.path, "function")
my.FLR.path <- file.path(prog.path, "flsms")
OS <- .Platform$OS.type
allLibraries <- makeAllGraphs <- FALSE

# The scripts were written where the case of a file name does not matter.
source <- function(file, ...) {
  found <- list.files(dirname(file), full.names = TRUE)
  same <- found[tolower(basename(found)) == tolower(basename(file))]
  base::source(if (file.exists(file) || !length(same)) file else same[1], ...)
}

library(lattice)
options(device = function(...) pdf(NULL))
suppressPackageStartupMessages(source(file.path(prog.path.func, "init_r_functions.r")))
options(device = function(...) pdf(...))
graphics.off()

if (!exists(.call$name, envir = globalenv(), mode = "function", inherits = FALSE)) {
  stop("the scripts define no function ", .call$name, call. = FALSE)
}
.arguments <- as.list(.call$arguments)
if ("control" %in% setdiff(names(formals(.call$name)), names(.arguments))) .arguments$control <- SMS.control
saveRDS(do.call(.call$name, .arguments), .paths[2])
graphics.off()

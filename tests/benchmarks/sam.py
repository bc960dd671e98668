"""Fits of SAM's models against SAM itself: `python -m tests.benchmarks.sam [CASE ...]`.

It needs the R package stockassessment. Both programs are timed in running processes, in turn, by their CPU time on
one thread. The times leave out reading the files, and include the standard errors.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import flsms
from tests.sam_oracle import STOCKS, VARIANTS, case_folder

READ_FOLDER = """
suppressMessages(library(stockassessment))
read_folder <- function(folder) {
  table <- function(name) {
    path <- file.path(folder, paste0(name, ".dat"))
    if (file.exists(path)) read.ices(path)
  }
  fleets <- c(list(table("cn")), table("survey"))
  if (file.exists(path <- file.path(folder, "weights.csv"))) {
    for (rows in split(read.csv(path), ~fleet)) {
      weights <- array(NA_real_, dim(fleets[[rows$fleet[1]]]), dimnames(fleets[[rows$fleet[1]]]))
      weights[cbind(as.character(rows$year), as.character(rows$age))] <- rows$weight
      attr(fleets[[rows$fleet[1]]], "weight") <- weights
    }
  }
  landed <- if (is.null(table("lf"))) array(1, dim(fleets[[1]]), dimnames(fleets[[1]])) else table("lf")
  data <- setup.sam.data(
    surveys = fleets[-1], residual.fleets = fleets[[1]], prop.mature = table("mo"), stock.mean.weight = table("sw"),
    catch.mean.weight = table("cw"), dis.mean.weight = table("dw"), land.mean.weight = table("lw"),
    prop.f = table("pf"), prop.m = table("pm"), natural.mortality = table("nm"), land.frac = landed
  )
  conf <- loadConf(data, file.path(folder, "model.cfg"))
  list(data = data, conf = conf, parameters = defpar(data, conf))
}
"""
_SERVE = """
requests <- file("stdin", "r")
while (length(folder <- readLines(requests, 1))) {
  model <- read_folder(folder)
  took <- system.time(fit <- sam.fit(model$data, model$conf, model$parameters, newtonsteps = 0, silent = TRUE))
  cat("timed", took[["user.self"]] + took[["sys.self"]], sprintf("%.8f", fit$opt$objective), "\\n")
  flush(stdout())
}
"""


def theirs(server, folder):
    """CPU seconds and the objective."""
    print(folder, file=server.stdin, flush=True)
    for line in server.stdout:
        if line.startswith("timed"):
            return tuple(map(float, line.split()[1:]))
    raise SystemExit("R has stopped; is the package stockassessment installed?")


def ours(model):
    began = time.process_time()
    fit = flsms.fit(model, threads=1, progress=False)
    assert fit.converged
    return time.process_time() - began, fit.objective


def compare(server, case, repeats, scratch):
    folder = case_folder(case, scratch)
    model = flsms.read_lowestoft(folder)
    runs = [(*theirs(server, folder), *ours(model)) for _ in range(repeats)]
    sam, their_objective, seconds, objective = map(statistics.median, zip(*runs, strict=True))
    return f"{case:28}{sam:8.2f}{seconds:8.2f}{sam / seconds:8.1f}{objective - their_objective:12.1e}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*STOCKS, *VARIANTS])
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        script = Path(scratch, "serve.R")
        script.write_text(READ_FOLDER + _SERVE, encoding="utf-8")
        env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(["Rscript", script], env=env, **pipes) as server:
            compare(server, STOCKS[0], 1, Path(scratch, "warming"))
            print(f"{'':28}{'SAM, s':>8}{'ours, s':>8}{'ratio':>8}{'nll - SAM':>12}")
            for number, case in enumerate(args.cases):
                print(compare(server, case, args.repeats, Path(scratch, str(number))), flush=True)


if __name__ == "__main__":
    main()

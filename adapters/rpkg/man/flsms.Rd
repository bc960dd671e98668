\name{flsms}
\alias{flsms}
\alias{read_flsms}
\alias{print.flsms.fit}
\title{Fit SMS to FLR objects or to a run folder}
\description{
\code{flsms} fits the model. \code{read_flsms} reads a model or a saved fit as FLR objects, without fitting.
Both run the command \code{flsms} of the Python package. If it is not on the search path, name it in
\code{options(flsms.command = )} or in the environment variable \code{FLSMS_COMMAND}.
}
\usage{
flsms(stocks, indices = NULL, control = NULL, ..., mode = NULL, start = NULL,
      hessian = TRUE, dir = NULL, quiet = FALSE)
read_flsms(path, quiet = FALSE)
}
\arguments{
\item{stocks}{An \code{FLStock} or \code{FLStocks}; or the path of a folder of SMS or of SAM, a netCDF model or a
  Lowestoft index file.}
\item{indices}{An \code{FLIndex} or \code{FLIndices}. For several stocks, a list of them named by stock.}
\item{control}{Options as a nested list with the names of Python's \code{flsms.Control}, or an
  \code{FLSMS.control}. Those left out are derived from the data, or for a path are those found there.}
\item{...}{The further parts of a multispecies model, as \code{read_flsms} returns them: \code{predators},
  \code{stomachs}, \code{food_web}, \code{stomach_key}, \code{length_key}, \code{name} and \code{notices}.}
\item{mode}{\code{"single"} or \code{"multi"}. The default is \code{"multi"} where there are predators.}
\item{start}{The path of a \file{fit.nc} or \file{sms.par} with starting values.}
\item{hessian}{Whether to compute standard errors.}
\item{dir}{A folder in which to keep \file{fit.nc} and the SMS output files.}
\item{quiet}{Whether to hide the command's notices. The serious ones are R warnings all the same.}
\item{path}{A folder of SMS or of SAM, a netCDF model or fit, or a Lowestoft index file.}
}
\value{
\code{flsms} returns a list of class \code{flsms.fit}:
\item{stocks}{An \code{FLStocks} named by species, with the estimated \code{stock.n} and \code{harvest}.
  \code{m} is what the model used, predation included.}
\item{indices, control}{The surveys, and the options with the derived ones filled in. Unless they are edited,
  a new fit derives them again.}
\item{summary}{A data frame by species and year: SSB, mean F, recruits and catch, with intervals.}
\item{parameters}{A data frame of estimates and standard errors.}
\item{mode, objective, n_parameters, max_gradient, converged, problems}{How the fit went. One that has not
  converged gives a warning.}
\item{warnings}{The serious notices: inputs that may make the result wrong, and estimates that no data support.}

\code{read_flsms} returns a list. That of a model holds the arguments of \code{flsms}.
}
\examples{
\dontrun{
library(FLCore)
data(ple4, ple4.indices)
fit <- flsms(ple4, ple4.indices, list(stocks = list(PLE = list(recruitment = "ricker"))))
ssb(fit$stocks$PLE)
}
}

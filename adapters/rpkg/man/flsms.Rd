\name{flsms}
\alias{flsms}
\alias{flsms-package}
\alias{flsms_model}
\alias{check_flsms}
\alias{print.flsms.fit}
\alias{summary.flsms.fit}
\title{Build, check and fit an SMS model}
\description{
\code{flsms} fits a model. \code{flsms_model} builds one without fitting, or gives the inputs of a fit.
\code{check_flsms} says what a fit would drop, replace or assume.

The functions of this package run the command \code{flsms} of the Python package. If it is not on the search path,
name it in \code{options(flsms.command = )} or in the environment variable \code{FLSMS_COMMAND}.
}
\usage{
flsms(stocks, indices = NULL, control = NULL, ..., mode = NULL, start = NULL,
      hessian = TRUE, dir = NULL, quiet = FALSE)
flsms_model(stocks, indices = NULL, control = NULL, ..., quiet = FALSE)
check_flsms(stocks, indices = NULL, control = NULL, ..., mode = NULL)
\method{summary}{flsms.fit}(object, year = max(object$summary$year), ...)
}
\arguments{
\item{stocks}{An \code{FLStock} or \code{FLStocks}; a whole model or fit; or a path that \code{\link{read_flsms}}
  can read.}
\item{indices}{An \code{FLIndex} or \code{FLIndices}. For several stocks, a list of them named by stock. They are
  added to those of a whole model.}
\item{control}{Options as a nested list with the names of Python's \code{flsms.Control}, or an
  \code{FLSMS.control}. Those left out are derived from the data, or for a whole model are those that it has.}
\item{...}{The further parts of a multispecies model, as \code{read_flsms} returns them: \code{predators},
  \code{stomachs}, \code{food_web}, \code{stomach_key}, \code{length_key}, \code{name} and \code{notices}.
  \code{summary} takes none.}
\item{mode}{\code{"single"} or \code{"multi"}. The default is that of a fit, or else \code{"multi"} where there
  are predators.}
\item{start}{Starting values: a fit, its \code{parameters}, numbers named by parameter, or the path of a
  \file{fit.nc} or \file{sms.par}.}
\item{hessian}{Whether to compute standard errors.}
\item{dir}{A folder in which to keep \file{fit.nc} and the SMS output files.}
\item{quiet}{Whether to hide the notices. The serious ones are R warnings all the same.}
\item{object}{A fit.}
\item{year}{The years whose estimates are shown.}
}
\value{
\code{flsms} returns a list of class \code{flsms.fit}, which \code{saveRDS} keeps whole:
\item{stocks}{An \code{FLStocks} named by species, with the estimated \code{stock.n} and \code{harvest} by season.
  \code{m} is what the model used, predation included. See also \code{\link{annual_stocks}}.}
\item{indices, control}{The surveys, and the options with the derived ones filled in. Unless they are edited,
  a new fit derives them again.}
\item{summary}{A data frame by species and year: SSB, mean F, recruits and catch, with intervals.}
\item{parameters}{A data frame of estimates and standard errors.}
\item{m2}{In a multispecies fit, a data frame of annual M2 by species, age and year, with intervals.}
\item{who_eats_whom}{In a multispecies fit, a data frame of the tonnes eaten by predator, prey and year.}
\item{mode, objective, n_parameters, max_gradient, converged, problems}{How the fit went. One that has not
  converged gives a warning.}
\item{warnings}{The serious notices: inputs that may make the result wrong, and estimates that no data support.}
\item{status}{The last seven as one list.}

\code{flsms_model} returns a list of class \code{flsms.model}, whose parts are the arguments of \code{flsms}.

\code{check_flsms} returns a list with the \code{notices}, the \code{warnings} and the numbers of parameters and
observations.
}
\seealso{\code{\link{add_years}}, \code{\link{m1}}, \code{\link{retro}}, \code{\link{forecast}}, \code{\link{write_report}}}
\examples{
\dontrun{
library(FLCore)
data(ple4, ple4.indices)
fit <- flsms(ple4, ple4.indices, list(stocks = list(PLE = list(recruitment = "ricker"))))
summary(fit)
ssb(fit$stocks$PLE)
}
}

\name{annual_stocks}
\alias{annual_stocks}
\alias{natural_mortality}
\alias{write_natural_mortality}
\alias{flsms_table}
\title{Hand on the results of a fit}
\description{
\code{annual_stocks} combines the seasons, for FLR's functions that know only years. \code{natural_mortality} gives
annual M at age, smoothed over the years, and \code{write_natural_mortality} writes it for another assessment.
\code{flsms_table} gives any other table of a fit or model.
}
\usage{
annual_stocks(fit)
natural_mortality(fit, species = NULL, smoothing = "spline")
write_natural_mortality(fit, path, species = NULL, form = "long", smoothing = "spline")
flsms_table(x, table)
}
\arguments{
\item{fit}{A fit, or the path of a \file{fit.nc}.}
\item{species}{The stocks wanted.}
\item{smoothing}{\code{"spline"}, \code{"running-mean"} or \code{"none"}.}
\item{path}{The file to write.}
\item{form}{\code{"long"}, \code{"year-by-age"} or \code{"lowestoft"}.}
\item{x}{A fit, a model, or the path of one.}
\item{table}{The name of a table, such as \code{"partial_m2"}, \code{"at_age"}, \code{"diet"} or \code{"stocks"}. A
  wrong name gives the list.}
}
\value{
\code{annual_stocks} returns an \code{FLStocks}. FLCore's \code{ssb}, \code{rec}, \code{fbar} and \code{catch} of it
are the \code{ssb}, \code{recruits}, \code{fbar} and \code{observed_catch} of \code{fit$summary}.
\code{natural_mortality} and \code{flsms_table} return data frames.
}
\examples{
\dontrun{
library(FLCore)
fit <- flsms("Baltic-2022-keyRun")
fmle(as.FLSR(annual_stocks(fit)$Sprat, model = "ricker"))
write_natural_mortality(fit, "m.csv")
}
}

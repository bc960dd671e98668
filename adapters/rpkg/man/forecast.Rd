\name{forecast}
\alias{forecast}
\alias{catch_options}
\alias{ConstantF}
\alias{ConstantTAC}
\alias{ICESRule}
\alias{Management}
\alias{forecast_setting}
\title{Project a fit under harvest rules}
\description{
\code{forecast} projects the stocks, with M2 computed afresh in each season. \code{catch_options} makes a short-term
table for one stock. The other functions make the rules, which are checked when they are used.
\code{forecast_setting} makes any rule or setting of Python's \code{flsms.projection}, except one that is a function.
}
\usage{
forecast(fit, rules = NULL, years = NULL, iters = NULL, seed = NULL, ..., quiet = FALSE)
catch_options(fit, species, options = NULL, ..., seed = NULL, quiet = FALSE)
ConstantF(f, relative = FALSE)
ConstantTAC(tac, relative = FALSE)
ICESRule(fmsy, btrigger, blim = 0)
Management(rule, ...)
forecast_setting(.kind, ...)
}
\arguments{
\item{fit}{A fit, or the path of a \file{fit.nc}.}
\item{rules}{One rule for all stocks, a list of rules named by stock, or the path of an \file{HCR_options.dat}. A
  stock without a rule keeps its last F.}
\item{years, iters}{The numbers of years and replicates. The defaults are those of the file, or else 10 and 1.}
\item{seed}{The seed that fixes the results. By default it is drawn from R's random numbers.}
\item{...}{Further arguments of the Python function or class, by name.}
\item{quiet}{Whether to hide the notices.}
\item{species}{The stock to advise on.}
\item{options}{A named list of rules, one for each row. The default is 0 to 2 times the last F.}
\item{f, fmsy}{A mean F per year.}
\item{tac}{Tonnes of landings.}
\item{relative}{Whether the value is instead a multiple of the status quo.}
\item{btrigger, blim}{The SSB in tonnes below which F is reduced, and below which it is 0.}
\item{rule}{The rule to which \code{Management} adds limits, lags and errors.}
\item{.kind}{The name of the class, such as \code{"Escapement"}, \code{"Error"} or \code{"Recruitment"}.}
}
\value{
\code{forecast} returns a list, which \code{plot} draws and \code{\link{write_report}} takes. Its data frames are
\code{summary} (means and risks by year), \code{quantiles}, \code{statistics} (over all years) and \code{replicates}.
\code{catch_options} returns a data frame.
}
\examples{
rules <- list(Herring = ICESRule(fmsy = 0.21, btrigger = 460000),
              Sprat = Management(ConstantF(0.3), tac_change = c(0.8, 1.2)))
rules
\dontrun{
future <- forecast(flsms("Baltic-2022-keyRun"), rules, years = 20, iters = 500, seed = 1)
plot(future)
}
}

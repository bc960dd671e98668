\name{retro}
\alias{retro}
\alias{hindcast}
\alias{leaveout}
\alias{jitter_fit}
\alias{selftest}
\alias{sensitivity}
\alias{mcmc_fit}
\alias{compare_fits}
\alias{residuals.flsms.fit}
\alias{profile.flsms.fit}
\alias{simulate.flsms.fit}
\title{Diagnostics of a fit}
\description{
\describe{
\item{\code{retro}}{refits without the last years, and gives Mohn's rho.}
\item{\code{hindcast}}{predicts the surveys' last years from the years before.}
\item{\code{leaveout}}{refits without each survey in turn.}
\item{\code{jitter_fit}}{refits from other starting values.}
\item{\code{selftest}}{refits to data that are simulated from the fit.}
\item{\code{sensitivity}}{refits with changed inputs.}
\item{\code{mcmc_fit}}{samples the posterior. It needs the extra \code{mcmc} of the Python package.}
\item{\code{compare_fits}}{sets several fits side by side.}
\item{\code{residuals}}{gives the standardised residuals.}
\item{\code{profile}}{refits with a parameter held at a range of values.}
\item{\code{simulate}}{draws new observations from the fit.}
}
}
\usage{
retro(fit, years = 5, ...)
hindcast(fit, years = 5, ...)
leaveout(fit, surveys = NULL, ...)
jitter_fit(fit, runs = 10, ...)
selftest(fit, runs = 100, ...)
sensitivity(fit, changes = NULL, ...)
mcmc_fit(fit, draws = 1500, ...)
compare_fits(..., quiet = FALSE)
\method{residuals}{flsms.fit}(object, ...)
\method{profile}{flsms.fit}(fitted, parameters, ...)
\method{simulate}{flsms.fit}(object, nsim = 1, seed = NULL, ...)
}
\arguments{
\item{fit, object, fitted}{A fit. \code{fit} may also be the path of a \file{fit.nc}.}
\item{years}{The number of years to take off, one by one.}
\item{surveys}{The names of the surveys to leave out. The default is all.}
\item{runs}{The number of refits.}
\item{changes}{A named list of the values to try, such as \code{list(m1 = c(0.5, 2))}.}
\item{draws}{The number of draws in each chain.}
\item{parameters}{Labels from \code{fit$parameters$parameter}, or a list of values named by them.}
\item{nsim, seed}{The number of simulated models, and the seed of the first.}
\item{quiet}{Whether to hide the notices.}
\item{...}{\code{quiet}, and further arguments of the Python function, such as \code{hessian}, \code{seed} and
  \code{threads}. For \code{compare_fits}, the fits, with names to label them. Each may also be the path of a
  \file{fit.nc}, or of a folder with the original program's results.}
}
\value{
A list of data frames, which \code{plot} draws and \code{\link{write_report}} takes. For refits, \code{runs} says
how each went, and \code{summary} and \code{m2} have their estimates. A refit that does not converge gives a warning.
The draws of \code{mcmc_fit} are arrays, and \code{simulate} returns a list of models.
}
\examples{
\dontrun{
fit <- flsms("Baltic-2022-keyRun")
peels <- retro(fit, years = 5)
peels$mohn_rho
plot(peels)
}
}

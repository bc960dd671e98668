\name{write_report}
\alias{write_report}
\alias{plot.flsms.fit}
\alias{plot.flsms.model}
\alias{plot.flsms.diagnostic}
\alias{plot.flsms.forecast}
\title{The report and its plots}
\description{
\code{write_report} writes a fit as one self-contained HTML page. \code{plot} shows one of its plots on the current
device, as a picture that R cannot add to.
}
\usage{
write_report(fit, path, diagnostics = NULL, earlier = NULL, forecast = NULL)
\method{plot}{flsms.fit}(x, y = "summary", ..., file = NULL)
\method{plot}{flsms.model}(x, y = "coverage", ..., file = NULL)
\method{plot}{flsms.diagnostic}(x, y = NULL, ..., species = y, file = NULL)
\method{plot}{flsms.forecast}(x, y = NULL, ..., species = y, file = NULL)
}
\arguments{
\item{fit}{A fit, or the path of a \file{fit.nc}.}
\item{path}{The HTML file to write.}
\item{diagnostics}{A result of \code{\link{retro}} or its kin, a list of them, or the folder that the command
  \code{flsms diagnose} wrote.}
\item{earlier}{A run to compare with: a fit, a \file{fit.nc}, or a folder with the original program's results.}
\item{forecast}{A \code{\link{forecast}} of this fit.}
\item{x}{The object to draw.}
\item{y}{For a fit or model, the name of the plot, such as \code{"m2"}, \code{"who_eats_whom"} or
  \code{"survey_residuals"}. A wrong name gives the list. For the others, the species.}
\item{species}{The species to show.}
\item{...}{Arguments of the Python function \code{flsms.report.plot_<name>}, such as \code{species}.}
\item{file}{A \file{.pdf}, \file{.svg} or \file{.png} file to write in place of drawing.}
}
\value{The path, or the object that was drawn, invisibly.}
\examples{
\dontrun{
fit <- flsms("Baltic-2022-keyRun")
plot(fit, "m2", species = "Sprat")
write_report(fit, "report.html", diagnostics = list(retro(fit), leaveout(fit)))
}
}

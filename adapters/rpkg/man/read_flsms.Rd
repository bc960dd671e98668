\name{read_flsms}
\alias{read_flsms}
\alias{write_flsms}
\title{Read and write models and fits}
\description{
\code{read_flsms} reads a model or a saved result, without fitting. \code{write_flsms} writes a model or a fit in
any format of the command \code{flsms convert}.
}
\usage{
read_flsms(path, quiet = FALSE, branch = NULL)
write_flsms(x, path, ..., quiet = FALSE)
}
\arguments{
\item{path}{A folder of SMS, of SAM or of CSV tables; a workbook; a netCDF or R file; or a Lowestoft index file.
  In writing, the ending chooses the format, and \file{.xml} gives a file for ICES SAG.}
\item{quiet}{Whether to hide the notices. The serious ones are R warnings all the same.}
\item{branch}{\code{"sandeel"} or \code{"key-run"}, if the files of an SMS folder leave in doubt which branch of
  the program they are for.}
\item{x}{A model, a fit, or the path of one.}
\item{...}{The options of \code{flsms convert}, such as \code{species = "Cod"} or \code{tables = TRUE}.}
}
\value{
\code{read_flsms} returns the model, fit, diagnostic or forecast that it finds; see \code{\link{flsms}}.
\code{write_flsms} returns the path invisibly.
}
\examples{
\dontrun{
model <- read_flsms("Baltic-2022-keyRun")
write_flsms(model, "baltic.nc")
}
}

\name{add_years}
\alias{add_years}
\alias{add_survey}
\alias{add_predator}
\alias{drop_survey}
\alias{drop_species}
\alias{set_plus_group}
\alias{diff_models}
\title{Edit a model, and see what changed}
\description{
Each edit returns a model whose parts still fit together, and lists what it did. \code{add_predator} adds a predator
whose numbers are given. \code{drop_species} gives that species' share of each diet to other food.
\code{diff_models} says which inputs and options differ.
}
\usage{
add_years(model, ..., end = NULL, carry = NULL, average = NULL, over = NULL, quiet = FALSE)
add_survey(model, ..., quiet = FALSE)
add_predator(model, ..., other_food = NULL, quiet = FALSE)
drop_survey(model, surveys, quiet = FALSE)
drop_species(model, species, quiet = FALSE)
set_plus_group(model, age, quiet = FALSE)
diff_models(earlier, later)
}
\arguments{
\item{model, earlier, later}{A model, a fit, or the path of one.}
\item{...}{The new data: paths of workbooks, CSV files or folders of them; FLR objects and other parts of a model;
  or data frames, each named as its sheet would be, such as \code{stocks =} or \code{surveys =}. For a survey or a
  predator, a named vector is one of its options, such as \code{species = "Cod"}.}
\item{end}{The new last year. By default it is the last with catches.}
\item{carry, average}{The slots whose gaps take the value of the year before, or the mean of the last years, or
  \code{"all"}. No other gap is filled.}
\item{over}{The number of years in that mean, by default 3.}
\item{other_food}{The biomass of the predator's other food, in tonnes.}
\item{surveys, species}{The names of those to drop.}
\item{age}{The age of the plus group: one for all stocks, or a vector named by species.}
\item{quiet}{Whether to hide the notices. The serious ones are R warnings all the same.}
}
\value{A model. \code{diff_models} returns a data frame with a row for each change.}
\examples{
\dontrun{
old <- read_flsms("last-year.nc")
model <- add_years(old, "2020.xlsx", average = "stock_wt")
diff_models(old, model)
new <- flsms(model, start = old)
}
}

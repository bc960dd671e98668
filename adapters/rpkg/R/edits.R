# Edits that keep all parts of a model consistent, and the difference of two models.

add_years <- function(model, ..., end = NULL, carry = NULL, average = NULL, over = NULL, quiet = FALSE) {
  edit_model("add_years", model, list(...), list(end = end, carry = carry, average = average, over = over), quiet)
}

add_survey <- function(model, ..., quiet = FALSE) {
  given <- data_and_options(list(...))
  edit_model("add_survey", model, given$data, given$options, quiet)
}

add_predator <- function(model, ..., other_food = NULL, quiet = FALSE) {
  given <- data_and_options(list(...))
  edit_model("add_predator", model, given$data, c(given$options, list(other_food = other_food)), quiet)
}

drop_survey <- function(model, surveys, quiet = FALSE) {
  request("edit", list(verb = "drop_survey", x = or_path(model), names = surveys), quiet)
}

drop_species <- function(model, species, quiet = FALSE) {
  request("edit", list(verb = "drop_species", x = or_path(model), names = species), quiet)
}

set_plus_group <- function(model, age, quiet = FALSE) {
  edit_model("set_plus_group", model, list(), list(age = age), quiet)
}

diff_models <- function(earlier, later) {
  changes <- request("diff", list(x = or_path(earlier), later = or_path(later)), quiet = TRUE)
  structure(changes, class = c("flsms.difference", "data.frame"))
}

edit_model <- function(verb, model, data, options, quiet) {
  paths <- vapply(data, is.character, NA)
  data <- c(data[!paths], lapply(unname(unlist(data[paths])), as_path))
  request("edit", c(list(verb = verb, x = or_path(model), data = data), options), quiet)
}

# An option is a plain vector with a name. Anything else is new data.
data_and_options <- function(given) {
  named <- if (is.null(names(given))) logical(length(given)) else nzchar(names(given))
  option <- named & vapply(given, function(one) is.atomic(one) && !is.object(one), NA)
  list(data = given[!option], options = given[option])
}

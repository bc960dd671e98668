# The slots that an FLStock has no place for. They are kept in the list attr(x, "flsms").

m1 <- function(x) sms_slot(x, "m1")

`m1<-` <- function(x, value) `sms_slot<-`(x, "m1", value)

m2 <- function(x) sms_slot(x, "m2")

sms_slots <- function(x) {
  check_stock(x)
  c(Filter(function(name) is_real_slot(x, name), c("m1", "m2", "ration")), names(attr(x, "flsms")))
}

sms_slot <- function(x, name) {
  slots <- sms_slots(x)
  if (!name %in% slots) {
    stop(x@name, " has no ", name, "; beyond FLR's slots it has ", listed(slots), call. = FALSE)
  }
  if (is_real_slot(x, name)) {
    return(attr(x, name))
  }
  stored <- attr(x, "flsms")[[name]]
  about <- slot_kinds(x)[[name]]
  varies <- union(about$dims, real_dims(stored))
  if (length(varies)) as_quant(stored, varies, x, if (is.null(about)) "NA" else about$units) else stored
}

`sms_slot<-` <- function(x, name, value) {
  check_stock(x)
  if (!is.null(value)) {
    value <- as_slot(value, x, name)
  }
  if (is_real_slot(x, name)) {
    attr(x, name) <- as_quant(if (is.null(value)) NA_real_ else value, c("age", "year", "season"), x, "NA")
  } else {
    slots <- as.list(attr(x, "flsms"))
    slots[[name]] <- value
    attr(x, "flsms") <- slots
  }
  x
}

check_stock <- function(x) {
  if (!requireNamespace("FLCore", quietly = TRUE)) {
    stop("the slots of a stock need the package FLCore", call. = FALSE)
  }
  if (!inherits(x, "FLStock")) {
    stop("x must be one FLStock, such as model$stocks[[1]]", call. = FALSE)
  }
}

# The FLStockMulti of the SMS scripts has some as slots of its own.
is_real_slot <- function(x, name) {
  name %in% c("m1", "m2", "ration") && !is.null(attr(x, name, exact = TRUE))
}

# The units of each slot and what it may vary by, as Python has noted them.
slot_kinds <- function(x) {
  attr(attr(x, "flsms.written"), "kinds")
}

# FLCore's labels for a dimension that a value does not vary by.
placeholders <- c(age = "all", quant = "all", year = "1", unit = "unique", season = "all", area = "unique", iter = "1")

real_dims <- function(values) {
  labels <- dimnames(values)
  Filter(function(dim) !identical(labels[[dim]], unname(placeholders[dim])), as.character(names(labels)))
}

# `stored` over the stock's own labels of the dimensions `varies`. Years that it lacks are NA.
as_quant <- function(stored, varies, x, units) {
  labels <- as.list(placeholders[-2])
  shared <- intersect(varies, names(labels))
  labels[shared] <- stats::setNames(dimnames(x@m), names(labels))[shared]
  own <- intersect(c("area", "iter"), real_dims(stored))
  labels[own] <- dimnames(stored)[own]
  cells <- expand.grid(labels, stringsAsFactors = FALSE)
  places <- lapply(names(dimnames(stored)), function(dim) {
    if (dim %in% real_dims(stored)) match(cells[[dim]], dimnames(stored)[[dim]]) else rep(1L, nrow(cells))
  })
  values <- if (length(places)) stored[do.call(cbind, places)] else stored
  FLCore::FLQuant(array(as.numeric(values), unname(lengths(labels)), labels), units = units)
}

# One number, or an array with the stock's labels along the dimensions that it varies by.
as_slot <- function(value, x, name) {
  labels <- stats::setNames(dimnames(x@m), names(placeholders[-2]))
  if (!is.numeric(value)) {
    stop(name, " must be numbers or an FLQuant", call. = FALSE)
  }
  if (is.null(dim(value))) {
    if (!length(value) %in% c(1, length(labels$age))) {
      stop(name, " takes one number, one for each of the ", length(labels$age), " ages, or an FLQuant", call. = FALSE)
    }
    return(if (length(value) == 1) as.numeric(value) else array(value, length(value), labels["age"]))
  }
  if (is.null(names(dimnames(value))) || !all(names(dimnames(value)) %in% names(placeholders))) {
    stop(name, " must be an FLQuant, or an array with dimnames named as those of one", call. = FALSE)
  }
  given <- dimnames(value)[real_dims(value)]
  names(given)[names(given) == "quant"] <- "age"
  for (dim in intersect(names(given), c("age", "year", "unit", "season"))) {
    if (!identical(given[[dim]], labels[[dim]])) {
      stop(name, " must have the stock's labels of ", dim, ", ", span(labels[[dim]]), ", but has ",
           span(given[[dim]]), ". To change a part, assign to it, as in m1(x)[, \"2000\"] <- 0.1", call. = FALSE)
    }
  }
  if (length(given)) array(as.numeric(value), unname(lengths(given)), given) else as.numeric(value)
}

span <- function(labels) {
  paste(unique(labels[c(1, length(labels))]), collapse = "-")
}

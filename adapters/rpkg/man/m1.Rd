\name{m1}
\alias{m1}
\alias{m1<-}
\alias{m2}
\alias{sms_slot}
\alias{sms_slot<-}
\alias{sms_slots}
\title{The slots of a stock that FLR has no place for}
\description{
\code{m1} is the natural mortality other than predation, and \code{m2} the predation mortality of a fitted stock.
Both are per season. \code{sms_slots} names all such slots of a stock, and \code{sms_slot} gets or sets any of them,
such as \code{"ration"}, \code{"length"} or \code{"blim"}. These functions need FLCore.
}
\usage{
m1(x)
m1(x) <- value
m2(x)
sms_slots(x)
sms_slot(x, name)
sms_slot(x, name) <- value
}
\arguments{
\item{x}{One \code{FLStock}.}
\item{name}{The name of a slot of Python's \code{flsms.FLStock}.}
\item{value}{One number, a number for each age, or an \code{FLQuant}. Each dimension of an \code{FLQuant} has the
  stock's labels, or stands for all of them. Values are in thousands, kg, tonnes and mm, whatever the units of the
  stock. \code{NULL} removes the slot.}
}
\value{An \code{FLQuant}, or one number for a slot such as \code{"blim"}.}
\examples{
\dontrun{
model <- read_flsms("Baltic-2022-keyRun")
m1(model$stocks$Sprat) <- m1(model$stocks$Sprat) / 2
sms_slot(model$stocks$Sprat, "blim") <- 450000
}
}

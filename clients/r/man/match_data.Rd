\name{match_data}
\alias{match_data}
\title{Your own rows, with weights and matched sets}
\description{
Adds the columns that MatchIt's function of the same name adds. Treated units weigh 1. A control
weighs the treated in its set over the controls in it, scaled so that matched controls average 1.
}
\usage{
match_data(object, data = NULL, distance = "distance", weights = "weights",
  subclass = "subclass", drop.unmatched = TRUE, treated = "treated",
  cohort = "cohort", event_time = "event_time", arm = "arm", draw = "draw")
}
\arguments{
\item{object}{A match.}
\item{data}{The matched rows, perhaps with more columns. Default: the data that were submitted.
  They may be in another order only if the match has an \code{id}. Without one, they must hold
  enough of the matched columns to show their order.}
\item{distance, weights, subclass}{Names for the propensity score, the weight and the set.}
\item{drop.unmatched}{If \code{FALSE}, unmatched rows stay, with weight 0 and no set.}
\item{treated, cohort, event_time}{For a panel, names for whether the unit is treated in this cohort,
  the cohort's first treated period, and the periods since then. Several arms have \code{treated} too.}
\item{arm, draw}{Names for the arm or the imputation whose match the row is in.}
}
\value{\code{data}, of the same class, with three more columns. A panel gets six, and a row for each
unit, cohort and period up to the end of the follow-up, so a control that serves several cohorts is
repeated. Its \code{data} may be any table with the id and the time that holds all the units.

With several arms, the controls or the \code{population_arm} are repeated for each \code{arm}, and the population
are the \code{treated}. Imputed data have a row for each unit and \code{draw} but the original. Weights are scaled within
each arm or imputation, so fit a model to one at a time.}
\examples{
\dontrun{
design <- survey::svydesign(~subclass, weights = ~weights, data = match_data(m))
survey::svyglm(re78 ~ treat + age + educ + re74 + re75, design)
}
}

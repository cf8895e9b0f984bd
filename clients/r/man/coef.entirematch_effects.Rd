\name{coef.entirematch_effects}
\alias{coef.entirematch_effects}
\alias{confint.entirematch_effects}
\alias{vcov.entirematch_effects}
\alias{glance.entirematch_effects}
\alias{tidy.entirematch_effects}
\alias{tidy.entirematch}
\alias{as.data.frame.entirematch_effects}
\title{Estimates, intervals and tidy tables}
\description{The effect on each outcome. For a match, \code{tidy()} gives the balance table.}
\usage{
\method{coef}{entirematch_effects}(object, type = NULL, ..., scale = NULL)
\method{confint}{entirematch_effects}(object, parm, level = object$confidence_level,
  type = NULL, ..., scale = NULL)
\method{tidy}{entirematch_effects}(x, conf.int = TRUE, conf.level = x$confidence_level,
  type = NULL, ..., vcov = NULL, coef_rename = FALSE, scale = NULL)
\method{vcov}{entirematch_effects}(object, type = NULL, ..., scale = NULL)
\method{glance}{entirematch_effects}(x, ...)
\method{tidy}{entirematch}(x, ...)
\method{as.data.frame}{entirematch_effects}(x, row.names = NULL, optional = FALSE, ...)
}
\arguments{
\item{object, x}{The result of \code{\link{entirematch_effects}}, or a match.}
\item{type}{\code{"corrected"}, \code{"matched"} (the matched difference), \code{"adjusted"}, or
  any other \code{estimator} in \code{object$estimates}. Default: the rows that the service
  recommends. They follow the plan's \code{estimator}.}
\item{scale}{Any \code{scale} in \code{object$estimates}, such as \code{"hazard_ratio"}. Outcomes without
  it are left out, and a ratio has no standard error. Default: the difference or, for a time, the restricted mean.}
\item{parm}{Outcomes, by name or position. Default: all.}
\item{level, conf.level}{By default that of the analysis. For another where events are few,
  call \code{\link{entirematch_effects}} with \code{confidence_level}.}
\item{conf.int}{Whether to add the interval.}
\item{vcov, coef_rename}{Passed by modelsummary. A \code{vcov} is refused, and the other has no effect.}
\item{row.names, optional}{As for \code{\link{as.data.frame}}.}
\item{...}{Refused, except by \code{vcov()}, \code{glance()} and \code{as.data.frame()}.}
}
\value{A named vector, a matrix, or a data frame with broom's column names. In \code{vcov()},
  covariances between outcomes are \code{NA}. So is a count in \code{glance()} that differs between them.
  Placebos are left out, except by \code{tidy()}, where their terms end in \code{(placebo)}. With a plan,
  \code{tidy()} also has \code{role} and \code{adj.p.value}. For a panel, \code{tidy()} adds a row for each
  event time, and the columns \code{outcome}, \code{time} and \code{matched_on}. The others give the averages.
  A name carries its arm and, for the time to an event, its scale, as in \code{"days, arm advice: restricted mean"}.
  \code{tidy()} also has these as columns, and \code{missing_information} for imputed data. Covariances between
  arms are \code{NA}.

  \code{as.data.frame()} gives the recommended rows of \code{x$estimates}, with those of subgroups, event times and placebos.}

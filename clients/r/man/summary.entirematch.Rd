\name{summary.entirematch}
\alias{summary.entirematch}
\alias{summary.entirematch_effects}
\alias{summary.entirematch_comparison}
\alias{plot.entirematch}
\alias{plot.entirematch_effects}
\title{Print and plot a match or an analysis}
\description{\code{print()} shows the main results and every warning, and \code{summary()} adds the details.
Neither needs the service. In R Markdown both give real tables. In a narrow console \code{print()} leaves out
minor columns, which \code{summary()} keeps.

A match has a Love plot and box plots of the propensity score. An analysis has its recommended estimates with
their intervals. A panel also has who starts when, and estimates by event time. The time to an event has its
curves, with the numbers at risk.}
\usage{
\method{summary}{entirematch}(object, ...)
\method{summary}{entirematch_effects}(object, ...)
\method{summary}{entirematch_comparison}(object, ...)
\method{plot}{entirematch}(x, type = c("balance", "propensity", "starts", "events", "survival"),
  threshold = 0.1, ..., arm = NULL)
\method{plot}{entirematch_effects}(x, type = c("estimates", "events", "starts", "survival"),
  outcome = NULL, ..., arm = NULL)
}
\arguments{
\item{object, x}{A match, an analysis or a comparison.}
\item{type}{Which plot. For an analysis the default is \code{"survival"} where there are curves,
  \code{"events"} for a panel, and otherwise \code{"estimates"}. After matching the boxes are weighted.
  Whiskers span the range.}
\item{outcome}{The outcome to draw, or several for \code{"estimates"}. Default: there all, six to a page,
  and elsewhere the first that is no placebo.}
\item{arm}{The arm to draw. Default: all for \code{"estimates"}, the worst of any in the Love plot, and
  elsewhere the first.}
\item{threshold}{Where the Love plot draws its line.}
\item{...}{For \code{plot()}, graphical parameters. Anything else is refused.}
}
\value{\code{summary()} returns a list with the data frames \code{balance}, \code{strata} and
\code{fine_balance} of a match, or the \code{estimates} of an analysis.}

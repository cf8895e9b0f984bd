\name{entirematch_report}
\alias{entirematch_report}
\alias{entirematch_tables}
\title{A job's report, and its tables}
\description{Saves the report of a match and its analyses, or gives its tables as data frames.
No option needs a new match.}
\usage{
entirematch_report(job, file = "report.html", url = NULL, key = NULL, audience = NULL,
  estimator = NULL, sections = NULL, omit = NULL, title = NULL, labels = NULL,
  template = NULL)

entirematch_tables(job, audience = NULL, estimator = NULL, sections = NULL, omit = NULL,
  title = NULL, labels = NULL, url = NULL, key = NULL)
}
\arguments{
\item{job}{A match, an analysis, a job or a job's id.}
\item{file}{Where to save the report. It is HTML, unless the name ends in \code{.docx} (Word),
  \code{.xlsx} (Excel), \code{.txt} or \code{.json}.}
\item{audience}{\code{"analyst"} (the default), or \code{"client"} for a report with no advice or
  technical details.}
\item{estimator}{The estimator to lead with, as in the \code{plan} of \code{\link{entirematch}}. Unless it
  is the plan's, the report says that it was chosen afterwards.}
\item{sections, omit}{The sections to show after the first page, or to leave out: \code{"outcomes"},
  \code{"subgroups"}, \code{"effects"}, \code{"power"}, \code{"sample"}, \code{"balance"},
  \code{"equivalence"}, \code{"design"} and \code{"methods"}. Failed checks always stay.}
\item{title}{Default: the job's \code{name}.}
\item{labels}{As for \code{\link{entirematch}}. They replace those of the job and its analyses.}
\item{template}{A \code{.docx} or \code{.dotx} file whose styles, header and footer a Word report takes.}
\item{url, key}{As for \code{\link{entirematch}}.}
}
\value{\code{entirematch_report()} returns \code{file}, invisibly. \code{entirematch_tables()} returns a named list
with a data frame of unrounded values for each table of the report.}
\examples{
\dontrun{
entirematch_report(m, "report.docx", omit = "equivalence", template = "firm.dotx")
entirematch_tables(m, estimator = "adjusted")$outcomes
}
}

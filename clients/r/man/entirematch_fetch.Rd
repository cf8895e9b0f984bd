\name{entirematch_fetch}
\alias{entirematch_fetch}
\alias{entirematch_status}
\alias{entirematch_cancel}
\alias{entirematch_delete}
\title{Follow a job}
\description{
Wait for a job and fetch its match, ask how far it has come, stop it, or erase it with its data from
the service.
}
\usage{
entirematch_fetch(job, data = NULL, url = NULL, key = NULL, progress = interactive())
entirematch_status(job, url = NULL, key = NULL)
entirematch_cancel(job, url = NULL, key = NULL)
entirematch_delete(job, url = NULL, key = NULL)
}
\arguments{
\item{job}{A job from \code{\link{entirematch_submit}}, a match, or a job's id. Given an analysis,
  \code{entirematch_delete()} erases only that.}
\item{data}{The rows that were matched, when \code{job} is only an id.}
\item{url, key, progress}{As for \code{\link{entirematch}}.}
}
\value{
\code{entirematch_fetch()} returns the match. \code{entirematch_status()} and
\code{entirematch_cancel()} return the job, with \code{status}, \code{progress} and \code{error}.
}

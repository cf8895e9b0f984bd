# Following a job, and fetching its match.

FINAL_STATUSES <- c("succeeded", "failed", "cancelled")

entirematch_status <- function(job, url = NULL, key = NULL) {
  service <- connection(url, key, job)
  as_job(get_json(service, job_path(job)), service, data_of(job), call_of(job))
}

entirematch_cancel <- function(job, url = NULL, key = NULL) {
  service <- connection(url, key, job)
  response <- call_service(service, job_path(job, "/cancel"), "POST")
  invisible(as_job(parse_json(response), service, data_of(job), call_of(job)))
}

entirematch_delete <- function(job, url = NULL, key = NULL) {
  analysis <- if (inherits(job, "entirematch_effects")) paste0("/effects/", job_id(job$analysis)) else ""
  call_service(connection(url, key, job), job_path(job, analysis), "DELETE")
  invisible(NULL)
}

entirematch_fetch <- function(job, data = NULL, url = NULL, key = NULL, progress = interactive()) {
  service <- connection(url, key, job)
  finished <- withCallingHandlers(
    wait_for(service, job_path(job), progress),
    interrupt = function(condition) {
      message(
        "\nJob \"", job_id(job), "\" goes on. ",
        "Pass that id to entirematch_fetch() or entirematch_cancel()."
      )
    }
  )
  response <- call_service(service, job_path(job, "/result"))
  result <- with_flat_balance(parse_json(response))
  result$document <- read_document(response)
  if (!is.null(result[["arms"]])) result$arms$matches <- matches_by_arm(result$arms$matches)
  result$warnings <- respell_warnings(result$warnings)
  units <- read_units(service, job, result$reading$id_type, names(result[["arms"]]$matches))
  match <- structure(
    c(list(id = job_id(job), url = service$url, units = units), result, for_cobalt(service, job, result, units)),
    class = "entirematch"
  )
  if (!is.null(data)) {
    data <- stacked(data)
    links <- links_of(match, data)
    if (is_row_for_row(match)) data <- data[order(links$unit), , drop = FALSE]
  }
  match$data <- data %||% data_of(job)
  match$call <- call_of(job)
  match$expires_at <- parse_json(finished)$expires_at
  tell_of_erasure(match)
  warn_of(result$warnings, "match")
  match
}

with_flat_balance <- function(result) {
  result$balance <- jsonlite::flatten(result$balance)
  names(result$balance) <- sub(".", "_", names(result$balance), fixed = TRUE)
  result
}

print.entirematch_job <- function(x, ...) {
  say("entirematch job ", x$id, ": ", x$status)
  if (x$status == "running") say(", ", describe_progress(x$progress))
  say("\n", if (!is.null(x$error)) paste0(respell(x$error$message), "\n"), erasure_of(x))
  invisible(x)
}

as_job <- function(document, service, data, call) {
  structure(c(document, list(url = service$url, data = data, call = call)), class = "entirematch_job")
}

call_of <- function(job) if (is.list(job)) job[["call"]]

data_of <- function(job) if (is.list(job)) job[["data"]]

job_id <- function(job) {
  id <- if (is.list(job)) job[["id"]] else job
  if (!is.character(id) || length(id) != 1 || !grepl("^[[:alnum:]_-]+$", id)) {
    misuse("Give a job, a match or a job's id.")
  }
  id
}

job_path <- function(job, suffix = "") paste0("/v1/jobs/", job_id(job), suffix)

# Waits on a job or an analysis, and returns the response that says it has succeeded.
wait_for <- function(service, path, progress) {
  if (progress) on.exit(message("\r", strrep(" ", 60), "\r", appendLF = FALSE))
  repeat {
    asked_at <- Sys.time()
    # A job outlives a restart of the service, so waiting for it should too.
    response <- call_service(service, paste0(path, "?wait=1"), tries = 2 * usual_tries())
    work <- parse_json(response)
    if (work$status %in% FINAL_STATUSES) break
    if (progress) message("\r", format(describe_progress(work$progress), width = 60), appendLF = FALSE)
    # A busy service answers at once instead of holding the request.
    Sys.sleep(max(0, 0.5 - as.numeric(Sys.time() - asked_at, units = "secs")))
  }
  if (work$status == "cancelled") fail("job_cancelled", "The job was cancelled.")
  if (work$status == "failed") {
    fail(work$error$code, respell(work$error$message), fields = list(details = work$error$details))
  }
  response
}

# When a result arrives, and not when it is printed: by then a new analysis may have moved the date.
tell_of_erasure <- function(x) if (!is.null(x[["expires_at"]])) message(erasure_of(x), appendLF = FALSE)

# A line, or none where the service keeps jobs until they are deleted.
erasure_of <- function(x) {
  sprintf("The service will erase this job on %.10s. A new analysis renews it.\n", as.character(x[["expires_at"]]))
}

describe_progress <- function(progress) {
  stratum <- if (!is.null(progress$stratum)) sprintf(", stratum %s of %s", progress$stratum, progress$strata)
  paste0(round(100 * progress$fraction), "% ", progress$stage, stratum)
}

# From CSV, which R reads many times faster than JSON rows.
read_units <- function(service, job, id_type, arms = NULL) {
  types <- c(
    id = if (id_type == "text") "character" else "numeric",
    weight = "numeric", set = "integer", unmatched_reason = "character", arm = if (length(arms)) "character"
  )
  text <- httr2::resp_body_string(call_service(service, job_path(job, "/units.csv")), "UTF-8")
  units <- utils::read.csv(text = text, colClasses = types, na.strings = "")
  # An apostrophe may be the id's own, or the service's guard against formulas. JSON has no guard.
  if (id_type == "text" && any(startsWith(units$id, "'"))) {
    units$id <- get_json(service, job_path(job, "/units.json"))$id
  }
  if (length(arms)) units$arm <- ifelse(units$arm %in% arms, units$arm, unguarded(units$arm))
  units
}

# Each arm's result, by name, in the shape of a whole match's.
matches_by_arm <- function(matches) {
  found <- lapply(seq_len(nrow(matches)), function(i) with_flat_balance(record_at(matches, i)))
  stats::setNames(found, matches$arm)
}

# jsonlite makes a list of records into nested data frames, with NA for what a record lacks.
record_at <- function(table, i) {
  fields <- lapply(table, function(column) if (is.data.frame(column)) record_at(column, i) else column[[i]])
  Filter(function(x) is.list(x) || length(x) != 1 || !is.na(x), fields)
}

# What cobalt's default methods look for in a list, with a value for every row of `units`.
# There is no `subclass`, with which cobalt would ignore the weights.
for_cobalt <- function(service, job, result, units) {
  sampling <- units$sampling_weight
  weights <- matchit_weights(units) / (sampling %||% 1)
  given(
    treat = units$treated,
    covs = read_covariates(service, job, result),
    weights = replace(weights, units$weight == 0, 0),
    s.weights = sampling,
    distance = units$propensity,
    estimand = toupper(result$provenance$spec$estimand)
  )
}

# As the service read them, so that cobalt judges the same values, missing values and levels.
read_covariates <- function(service, job, result) {
  response <- call_service(service, job_path(job, "/matched.csv?unmatched=true&as_read=true"))
  table <- utils::read.csv(
    text = httr2::resp_body_string(response, "UTF-8"),
    colClasses = "character", na.strings = "", check.names = FALSE, encoding = "UTF-8"
  )
  names(table) <- unguarded(names(table))
  read <- result$reading$columns
  spec <- result$provenance$spec
  earlier <- result[["panel"]]$history
  covariates <- table[unique(c(spec$covariates, names(spec[["panel"]]$history), names(earlier)))]
  covariates[] <- Map(function(name, x) {
    if (!read$type[read$name == (earlier[[name]] %||% name)] %in% c("category", "text")) return(as.numeric(x))
    x <- unguarded(x)
    listed <- substring(result$balance$covariate[result$balance$column == name], nchar(name) + 2)
    factor(x, intersect(c(listed, x), x))
  }, names(covariates), covariates)
  covariates
}

# The service's CSV has an apostrophe before what a spreadsheet would run.
unguarded <- function(text) sub("^'(\\s*[-=+@\uff1d\uff0b\uff0d\uff20])", "\\1", text)

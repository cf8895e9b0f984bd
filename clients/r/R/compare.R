# Several matches side by side.

entirematch_compare <- function(..., url = NULL, key = NULL, progress = interactive()) {
  jobs <- list(...)
  if (!length(jobs)) misuse("Give the matches or jobs to compare.")
  service <- connection(url, key, jobs[[1]])
  for (job in jobs) wait_for(service, job_path(job), progress)
  ids <- vapply(jobs, job_id, "")
  response <- call_service(service, paste0("/v1/comparison?jobs=", paste(ids, collapse = ",")))
  comparison <- parse_json(response)
  labels <- comparison$jobs$label
  own <- (names(ids) %||% character(length(ids)))[match(comparison$jobs$id, ids)]
  is_named <- nzchar(own)
  document <- read_document(response)
  if (any(is_named)) {
    # The document has the service's labels, so a legend comes first.
    legend <- data.frame(Name = own, `Shown as` = labels, check.names = FALSE)[is_named, ]
    document$blocks <- c(list(table_block("", legend)), document$blocks)
  }
  labels[is_named] <- own[is_named]
  comparison$jobs$label <- labels
  side_by_side <- function(rows) {
    matrix(as.numeric(unlist(rows)),
      ncol = length(labels), byrow = TRUE, dimnames = list(comparison$covariates$covariate, labels)
    )
  }
  comparison$warnings <- respell_warnings(comparison$warnings)
  warn_of(comparison$warnings, "comparison")
  structure(
    list(
      jobs = comparison$jobs,
      before = side_by_side(comparison$covariates$before),
      after = side_by_side(comparison$covariates$after),
      warnings = comparison$warnings,
      document = document
    ),
    class = "entirematch_comparison"
  )
}

# Several matches side by side.

entirematch_compare <- function(..., url = NULL, key = NULL, progress = interactive()) {
  jobs <- list(...)
  if (!length(jobs)) misuse("Give the matches or jobs to compare.")
  service <- connection(url, key, jobs[[1]])
  for (job in jobs) wait_for(service, job_path(job), progress)
  ids <- vapply(jobs, job_id, "")
  comparison <- get_json(service, paste0("/v1/comparison?jobs=", paste(ids, collapse = ",")))
  labels <- comparison$jobs$label
  own <- (names(ids) %||% character(length(ids)))[match(comparison$jobs$id, ids)]
  labels[nzchar(own)] <- own[nzchar(own)]
  comparison$jobs$label <- labels
  side_by_side <- function(rows) {
    matrix(as.numeric(unlist(rows)),
      ncol = length(labels), byrow = TRUE, dimnames = list(comparison$covariates$covariate, labels)
    )
  }
  comparison$warnings <- respell_warnings(comparison$warnings)
  warn_of(comparison$warnings)
  structure(
    list(
      jobs = comparison$jobs,
      before = side_by_side(comparison$covariates$before),
      after = side_by_side(comparison$covariates$after),
      warnings = comparison$warnings
    ),
    class = "entirematch_comparison"
  )
}

print.entirematch_comparison <- function(x, digits = 3, ...) {
  jobs <- x$jobs
  print_table(list(
    Design = format(jobs$label), Treated = jobs$matched_treated,
    `As precise as` = fixed(jobs$weighted_sample_size$pairs, 1),
    Detects = fixed(jobs[["detectable_effect"]], 2),
    `Largest |diff.|` = fixed(jobs$max_abs_std_diff, digits),
    Mean = fixed(jobs$mean_abs_std_diff, digits), Imbalanced = jobs$imbalanced_covariates
  ))
  say("Detects: the smallest detectable effect, in standard deviations of the outcome.\n")
  say("\nStandardized differences after matching\n")
  print_matrix(round(x$after, digits))
  print_warnings(x$warnings)
  invisible(x)
}

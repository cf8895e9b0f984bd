# Analyses that users saved with an earlier version of this package.

# The analysis with every field that the methods read.
upgraded <- function(effects) {
  rows <- effects[["estimates"]] %||% rows_of_tables(effects)
  rows <- with_columns(rows, role = "exploratory", by = NA, p_adjusted = NA, missing_information = NA, caution = NA)
  rows$level <- rows[["level"]] %||% levels_of_labels(rows, effects[["subgroups"]]$level)
  effects$estimates <- rows
  effects$estimand <- effects[["estimand"]] %||% "att"
  effects$outcomes <- with_columns(effects$outcomes, role = "exploratory", event_value = NA, unit = NA, better = NA, gamma_in_words = NA)
  effects$critical_gamma <- with_columns(effects$critical_gamma, huber_withheld = NA, mean_withheld = NA)
  effects
}

# Adds those that the table lacks.
with_columns <- function(table, ...) {
  defaults <- list(...)
  for (name in setdiff(names(defaults), names(table))) table[[name]] <- rep(defaults[[name]], NROW(table))
  table
}

# A subgroup's label has its column's name in front only where two columns share a level.
levels_of_labels <- function(rows, levels) {
  without_prefix <- substring(rows$subgroup, nchar(paste0(rows$by, "=")) + 1)
  ifelse(rows$subgroup %in% levels, rows$subgroup, without_prefix)
}

# The earliest have only a table for each estimator, and one of subgroups. The estimators are in
# the order of the service's preference.
rows_of_tables <- function(effects) {
  rows <- do.call(rbind, lapply(c("corrected", "effect", "adjusted"), function(estimator) {
    whole <- effects[[estimator]]
    test <- effects$subgroup_tests[[paste0(estimator, ".p_value")]]
    rbind(
      rows_of_columns(whole, "", estimator, "difference", test),
      rows_of_columns(whole, "risk_ratio.", estimator, "risk_ratio"),
      rows_of_columns(whole, "odds_ratio.", estimator, "odds_ratio"),
      rows_of_columns(effects$subgroups, paste0(estimator, "."), estimator, "difference")
    )
  }))
  rows <- rows[!is.na(rows$estimate), ]
  rows <- rows[order(match(rows$outcome, effects$effect$outcome), rows$place), ]
  cbind(rows, recommended = !duplicated(rows[c("outcome", "place")]))
}

# From the columns whose names start with `prefix`. `place` tells subgroups apart, even of one name.
rows_of_columns <- function(table, prefix, estimator, scale, test = NULL) {
  if (is.null(table)) return(NULL)
  figures <- sapply(c("df", unname(FIGURES)), function(name) table[[paste0(prefix, name)]] %||% NA, simplify = FALSE)
  data.frame(
    outcome = table$outcome, estimator, scale, subgroup = table[["level"]] %||% NA, time = NA, arm = NA,
    figures, interaction_p_value = test %||% NA, place = if (is.null(table[["level"]])) 0 else seq_len(nrow(table))
  )
}

# Analyses that users saved with an earlier version of this package.

# The rows of estimates, with every column that the methods read.
rows_of <- function(effects) {
  rows <- effects[["estimates"]] %||% rows_of_tables(effects)
  if ("level" %in% names(rows)) return(rows)
  # The label has its column's name in front only where two columns share a level.
  rows$level <- rows$subgroup
  prefix <- paste0(rows[["by"]], "=")
  is_prefixed <- which(!rows$subgroup %in% effects$subgroups$level)
  rows$level[is_prefixed] <- substring(rows$subgroup, nchar(prefix) + 1)[is_prefixed]
  rows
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

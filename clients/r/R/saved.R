# Objects that users saved with an earlier version of this package.

# It has no document or, if its service was newer, one that jsonlite made into a data frame.
is_earlier <- function(x) !inherits(x[["document"]]$blocks, "list")

# Its own tables and warnings are shown.
document_of_saved <- function(x) {
  tables <- if (inherits(x, "entirematch_effects")) {
    blocks_of_analysis(x)
  } else if (inherits(x, "entirematch_comparison")) {
    list(table_block("Standardized differences after matching", data.frame(covariate = rownames(x$after), x$after, check.names = FALSE)))
  } else {
    blocks_of_match(x)
  }
  about <- x$warnings[["outcomes"]] %||% character(NROW(x$warnings))
  messages <- unique(paste0(about, ifelse(nzchar(about), ": ", ""), x$warnings$message))
  checks <- lapply(messages, new_block, type = "check", severity = "warning")
  list(title = "Saved with an earlier version of entirematch", blocks = c(tables, checks))
}

blocks_of_match <- function(x) {
  counts <- x$summary[c("method", "treated", "matched_treated", "controls", "matched_controls", "sets")]
  balance <- x$balance[c("covariate", "before_std_diff", "after_std_diff")]
  list(
    table_block("The match", data.frame(counts)),
    table_block("Balance", balance),
    table_block("Strata", Filter(is.atomic, x$strata), detail = TRUE)
  )
}

blocks_of_analysis <- function(x) {
  rows <- upgraded(x)$estimates
  rows$time <- as.character(rows$time)
  if (is.null(x[["plan"]])) rows$role <- NULL
  columns <- c("outcome", "role", "arm", "subgroup", "time", "estimator", "scale", "estimate", "lower", "upper", "p_value", "p_adjusted")
  known <- function(table) Filter(function(column) !all(is.na(column)), table)
  shown <- rows[intersect(columns, names(rows))]
  reported <- shown[rows$recommended, ]
  if (all(reported$scale == "difference")) reported$scale <- NULL
  title <- sprintf("Estimates to report, with %s%% intervals", 100 * x$confidence_level)
  c(
    list(
      table_block(title, known(reported)),
      table_block("Every estimate", known(shown), detail = TRUE)
    ),
    lapply(x[["placebos"]]$message, new_block, type = "paragraph")
  )
}

# The analysis with every field that the methods read.
upgraded <- function(effects) {
  rows <- effects[["estimates"]] %||% rows_of_tables(effects)
  rows$role <- rows[["role"]] %||% "exploratory"
  effects$estimates <- rows
  effects$estimand <- effects[["estimand"]] %||% "att"
  effects
}

# The earliest have only a table for each estimator, and one of subgroups. The estimators are in
# the order of the service's preference.
rows_of_tables <- function(effects) {
  rows <- do.call(rbind, lapply(c("corrected", "effect", "adjusted"), function(estimator) {
    whole <- effects[[estimator]]
    rbind(
      rows_of_columns(whole, "", estimator, "difference"),
      rows_of_columns(whole, "risk_ratio.", estimator, "risk_ratio"),
      rows_of_columns(whole, "odds_ratio.", estimator, "odds_ratio"),
      rows_of_columns(effects$subgroups, paste0(estimator, "."), estimator, "difference")
    )
  }))
  rows <- rows[!is.na(rows$estimate), ]
  rows <- rows[order(match(rows$outcome, effects$effect$outcome), rows$place), ]
  rows$recommended <- !duplicated(rows[c("outcome", "place")])
  rows[names(rows) != "place"]
}

# From the columns whose names start with `prefix`. `place` tells subgroups apart, even of one name.
rows_of_columns <- function(table, prefix, estimator, scale) {
  if (is.null(table)) return(NULL)
  names <- c("estimate", "standard_error", "df", "lower", "upper", "p_value", "effect_size")
  figures <- sapply(names, function(name) table[[paste0(prefix, name)]] %||% NA, simplify = FALSE)
  data.frame(
    outcome = table$outcome, estimator, scale, subgroup = table[["level"]] %||% NA, time = NA, arm = NA,
    figures, place = if (is.null(table[["level"]])) 0 else seq_len(nrow(table))
  )
}

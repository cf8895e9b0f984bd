# Balance before matching. It is worked out here, so no service is needed and no data leave R.
entirematch_balance <- function(formula, data, treated_value = NULL, categorical = NULL,
                                weights = NULL, standardize = "pooled") {
  check_study(formula, data)
  if (!isTRUE(standardize %in% c("pooled", "average", "treated"))) {
    misuse('`standardize` must be "pooled", "average" or "treated".')
  }
  treated <- is_treated(evaluate(formula[[2]], data, environment(formula)), treated_value)
  columns <- columns_of(without_dot(formula, data, variables_of(weights))[-2], data)
  weights <- if (is.numeric(weights)) a_value_a_row(weights, data) else one_column(weights, data, "weights")
  weights <- if (length(weights)) weights[[1]] else rep(1, nrow(data))
  if (!is.numeric(weights) || !isTRUE(all(weights >= 0))) misuse("Give every row a weight of 0 or more.")
  if (!length(columns)) misuse("`formula` names no covariates.")
  declared <- names(columns) %in% names(columns_of(categorical, data))
  refuse_numbers_as_text(columns[!declared])
  covariates <- do.call(c, unname(Map(encoded, names(columns), columns, declared)))
  rows <- lapply(covariates, compared, weights * treated, weights * !treated, standardize)
  structure(
    data.frame(covariate = names(covariates), do.call(rbind, rows), row.names = NULL),
    class = c("entirematch_balance", "data.frame")
  )
}

print.entirematch_balance <- function(x, digits = 3, ...) {
  print_blocks(balance_blocks(x, digits))
  invisible(x)
}

knit_balance <- function(x, ...) knit_blocks(x, balance_blocks(x))

balance_blocks <- function(x, digits = 3) list(table_block("Balance before matching", x, digits))

is_treated <- function(treatment, treated_value) {
  arms <- treatment[[1]]
  if (length(treatment) > 1 || anyNA(arms) || length(unique(arms)) != 2) {
    misuse("The treatment must have two values, and none missing.")
  }
  spellings <- list(as.character(as.vector(arms)), as.character(labelled_as_factor(arms)))
  for (text in spellings) {
    found <- if (is.null(treated_value)) tolower(text) %in% c("1", "true", "yes") else text == treated_value
    plain <- !is.null(treated_value) || all(tolower(text[!found]) %in% c("0", "false", "no"))
    if (any(found) && plain) return(found)
  }
  misuse("Say who is treated: set `treated_value` to ", paste(unique(spellings[[2]]), collapse = " or "), ".")
}

# Labels on every value make levels, as they do in the service.
labelled_as_factor <- function(x) {
  labels <- if (inherits(x, "haven_labelled")) attr(x, "labels", exact = TRUE)
  if (is.null(labels)) return(x)
  codes <- wire_column("", x)
  if (all(codes %in% c(labels, NA))) factor(names(labels)[match(codes, labels)]) else codes
}

# An indicator for every level; for a number with missing values, its mean in their place and an indicator of them.
encoded <- function(name, x, is_categorical) {
  x <- labelled_as_factor(x)
  is_missing <- is.na(x)
  if (is_categorical || has_levels(x)) {
    parts <- as_numbers(stats::setNames(list(factor(x)), name))
    parts <- lapply(parts, replace, is_missing, 0)
    if (any(is_missing)) parts[[paste0(name, "=(missing)")]] <- as.numeric(is_missing)
    return(parts)
  }
  x <- if (inherits(x, "POSIXt")) as.numeric(x) / 86400 else as.numeric(x)
  if (any(is.infinite(x))) misuse("`", name, "` has infinite values.")
  parts <- stats::setNames(list(replace(x, is_missing, mean(x[!is_missing]))), name)
  if (any(is_missing)) parts[[paste(name, "(missing)")]] <- as.numeric(is_missing)
  parts
}

# `ones` and `zeros` weigh the treated and the controls, and are 0 in the other arm.
compared <- function(x, ones, zeros, standardize) {
  arms <- lapply(list(ones, zeros), function(w) stats::cov.wt(cbind(x), w / sum(w)))
  means <- vapply(arms, function(arm) unname(arm$center), 0)
  variances <- vapply(arms, function(arm) arm$cov[[1]], 0)
  freedom <- c(sum(ones > 0), sum(zeros > 0)) - 1
  pooled <- sum(variances * freedom, na.rm = TRUE) / max(sum(freedom), 1)
  chosen <- switch(standardize, pooled = pooled, average = mean(variances), treated = variances[[1]])
  difference <- if (all(x == x[[1]])) 0 else means[[1]] - means[[2]]
  c(
    mean_treated = means[[1]], mean_control = means[[2]],
    std_diff = if (isTRUE(difference == 0)) 0 else difference / sqrt(if (isTRUE(chosen > 0)) chosen else pooled),
    variance_ratio = if (isTRUE(variances[[2]] > 0)) variances[[1]] / variances[[2]] else NA,
    ks_distance = max(abs(cumsum(rowsum(ones / sum(ones) - zeros / sum(zeros), x))))
  )
}

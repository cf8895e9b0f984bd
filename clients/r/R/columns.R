# From R's columns to the request's table.

# Spellings that the service takes for missing. In a factor they are levels, since R has its own NA.
LOOKS_MISSING <- "^(NA|N/A|n/a|#N/A|<NA>|NaN|nan|NaT|NULL|null|\\.[_a-zA-Z]?)$"

# The request's `data`.
wire_table <- function(columns) {
  Map(function(name, x) json_array(wire_column(name, x)), names(columns), columns)
}

# Only 17 digits give back every double, and jsonlite writes at most 15.
json_array <- function(values) {
  if (!is.double(values)) return(I(values))
  numbers <- sprintf("%.17g", values)
  numbers[is.na(values)] <- "null"
  structure(paste0("[", paste(numbers, collapse = ","), "]"), class = "json")
}

wire_column <- function(name, x) {
  if (inherits(x, "POSIXt")) return(format(as.POSIXct(x), "%Y-%m-%dT%H:%M:%OS6Z", tz = "UTC"))
  if (inherits(x, "Date")) return(format(x, "%Y-%m-%d"))
  if (is.factor(x) || inherits(x, "integer64")) return(enc2utf8(as.character(x)))
  if (!is.atomic(x) || is.complex(x) || is.raw(x)) {
    misuse("Column `", name, "` must hold numbers, text, logicals, factors or dates.")
  }
  values <- as.vector(unclass(x))
  values[is_declared_missing(values, x)] <- NA
  # JSON has no infinity, and null would mean missing. As text, the service names the rows.
  if (is.character(values) || any(is.infinite(values))) enc2utf8(as.character(values)) else values
}

# SPSS's user-defined missing values, as haven keeps them.
is_declared_missing <- function(values, x) {
  range <- attr(x, "na_range")
  in_range <- if (length(range)) values >= range[[1]] & values <= range[[2]] else FALSE
  values %in% attr(x, "na_values") | in_range %in% TRUE
}

# Factors and text that must not be read as numbers: as in lm(), "01" to "07" are seven levels.
# Words with a level for nearly every row are left for the service to refuse as an id.
factor_names <- function(columns) {
  names(Filter(function(x) (is.factor(x) || has_numerals(x)) && has_few_levels(x), columns))
}

has_few_levels <- function(x) length(unique(x)) <= max(length(x) / 2, 20)

has_numerals <- function(x) {
  has_levels(x) && any(is.finite(suppressWarnings(as.numeric(unique(as.character(x))))))
}

refuse_numbers_as_text <- function(columns) {
  for (name in names(Filter(function(x) has_numerals(x) && !has_few_levels(x), columns))) {
    misuse(
      "`", name, "` holds numbers as text, with a level for nearly every row. If it is a quantity, ",
      "convert it with as.numeric(as.character()). If these are levels, name it in `categorical`."
    )
  }
}

# Of a factor's two levels, R counts the second, so the service needs their order.
counting_second_levels <- function(outcomes) {
  for (name in names(Filter(function(x) nlevels(x) == 2, outcomes))) class(outcomes[[name]]) <- c("ordered", "factor")
  outcomes
}

# As haven, labelled and Hmisc keep them.
variable_labels <- function(columns) {
  labels <- lapply(columns, attr, "label", exact = TRUE)
  labels <- Filter(function(x) is.character(x) && length(x) == 1 && !is.na(x) && nzchar(trimws(x)), labels)
  lapply(labels, function(x) enc2utf8(substr(unname(x), 1, 200)))
}

wire_labels <- function(columns, labels) {
  labels <- as.list(limits(labels, "labels", 'list(treatment = "Training", columns = c(age = "Age"))'))
  own <- limits(labels[["columns"]], "labels$columns", 'c(age = "Age")')
  labels$columns <- do.call(given, utils::modifyList(variable_labels(columns), as.list(own)))
  labels$outcomes <- limits(labels[["outcomes"]], "labels$outcomes", 'c(re78 = "Earnings")')
  labels$units <- limits(labels[["units"]], "labels$units", 'c(re78 = "dollars")')
  labels$better <- limits(labels[["better"]], "labels$better", 'c(re78 = "higher")')
  labels$events <- limits(labels[["events"]], "labels$events", 'c(days = "finding a job")')
  labels$arms <- limits(labels[["arms"]], "labels$arms", 'c("2" = "Coaching")')
  if (length(labels)) labels
}

# The reading options that carry what R knows of the columns. The user's own come first.
wire_reading <- function(columns, id, reading) {
  levels <- lapply(Filter(is.factor, columns), levels)
  real <- c(unlist(levels), if (length(id) && is.character(columns[[id]])) columns[[id]])
  kept <- unique(grep(LOOKS_MISSING, real, value = TRUE))
  similar <- vapply(levels, function(x) anyDuplicated(sub("\\.$", "", tolower(x))) > 0, TRUE)
  known <- given(
    not_missing = if (length(kept)) I(kept),
    similar_levels = if (any(similar)) "keep",
    value_labels = do.call(given, lapply(columns, value_labels)),
    level_order = do.call(given, lapply(Filter(is.ordered, columns), function(x) I(enc2utf8(levels(x)))))
  )
  limits(reading, "reading", "list(missing = -99)")
  if (length(reading)) merged(known, as.list(reading)) else known
}

value_labels <- function(x) {
  labels <- if (inherits(x, "haven_labelled")) attr(x, "labels", exact = TRUE)
  labels <- labels[!is.na(labels) & nzchar(names(labels))]
  if (length(labels)) {
    codes <- if (is.character(labels)) labels else sprintf("%.15g", labels)
    stats::setNames(as.list(enc2utf8(names(labels))), codes)
  }
}

# What the service needs to ask about clusters in columns that stay in R: counts, and no values.
# `ids` are for data in which a unit has several rows.
other_columns <- function(data, treatment, sent, ids = NULL) {
  arms <- as.integer(factor(unclass(treatment)))
  rows <- which(!is.na(arms))
  if (!is.null(ids)) {
    # A unit whose treatment switches on has both its values.
    arms <- stats::ave(arms, match(ids, ids), FUN = function(own) sum(unique(own), na.rm = TRUE))
    rows <- which(!duplicated(ids))
  }
  arms <- match(arms, sort(unique(arms[rows])))
  if (!max(0, arms[rows]) %in% 2:200) return(NULL)
  # A few rows spare a long table the count of nearly every column.
  screened <- rows[seq(1, length(rows), by = length(rows) %/% 2000 + 1)]
  others <- as.list(data)[setdiff(names(data), c(sent, "", NA))]
  found <- lapply(others, function(column) {
    if (inherits(column, c("Date", "POSIXt", "difftime")) || length(column) != length(arms)) return(NULL)
    values <- as.vector(unclass(column))
    if (is.factor(column)) values <- as.character(column)
    if (!is.numeric(values) && !is.character(values)) return(NULL)
    if (is.null(counts_by_arm(values[screened], arms[screened], leeway = 5))) return(NULL)
    counts <- counts_by_arm(values[rows], arms[rows])
    if (NROW(counts) < 4 || nrow(counts) > 0.95 * sum(counts)) return(NULL)
    # A 0 says that the lists share their values.
    lapply(seq_len(ncol(counts)), function(arm) c(counts[, arm], 0L))
  })
  found <- Filter(Negate(is.null), found)
  if (length(found)) found
}

# Values by arms. NULL for a measure, or if the arms are almost as mixed within a value.
counts_by_arm <- function(values, arms, leeway = 0) {
  known <- !is.na(values) & !values %in% ""
  values <- if (is.character(values)) enc2utf8(values[known]) else values[known]
  if (is.double(values) && any(values != round(values))) return(NULL)
  levels <- sort(unique(values), method = "radix")
  cells <- match(values, levels) + (arms[known] - 1) * length(levels)
  counts <- matrix(tabulate(cells, length(levels) * max(arms)), ncol = max(arms))
  sizes <- rowSums(counts)
  mixed <- sum(sizes - rowSums(counts^2) / sizes)
  by_chance <- (1 - sum((tabulate(arms) / length(arms))^2)) * sum(sizes - 1)
  if (mixed <= 0.75 * by_chance + leeway) counts
}

# The options that name columns: a plan, a panel, imputations, and any that only the service knows.

OUTCOME_ROLES <- c("primary", "secondary", "placebo")

# These tie the rows to the match.
SET_BY_CALL <- c("id", "row_numbers", "job_id_column")

# The ids of mice, of Stata's long styles, and of its export for ice.
IMPUTED_IDS <- c(".id", "_mi_id", "_mi")
# Sent if they are there, so that the service can ask about imputations that were not named.
OF_IMPUTATIONS <- c(".imp", "_mi_m", "_mj", "Imputation_", "_Imputation_", "X_mi_m", "X_mj", "X_Imputation_")

# Arguments that this package does not know are the service's options. Returns each as its keys in
# the request and its value, with the columns of `data` that they name. `kind` is job or analysis.
further_options <- function(options, service, kind, data) {
  options <- Filter(Negate(is.null), options)
  if (!length(options)) return(list())
  if (is.null(names(options)) || !all(nzchar(names(options)))) misuse("Give further options by name.")
  known <- known_options(service, kind)
  columns <- list()
  wire <- function(value, path) {
    if (is.list(value) || !is.null(names(value))) {
      return(Map(wire, as.list(value), paste(path, names(value), sep = ".")))
    }
    # An item of an unnamed list has its option's path, and a dot.
    takes_columns <- any(grepl("column|clusters|layers", known[[sub("[.]+$", "", path)]]$type))
    is_column <- takes_columns && is.character(value) && all(value %in% names(data))
    if (!is_column && !inherits(value, "formula")) return(value)
    named <- columns_of(value, data)
    columns <<- c(columns, named)
    as.character(names(named))
  }
  paths <- vapply(names(options), path_of, "", known)
  values <- stats::setNames(Map(wire, options, paths), paths)
  list(values = values, columns = columns)
}

# By its whole path, its flag on the command line, or its own name if no other option has that.
# Any other name goes as it is, for the service to refuse.
path_of <- function(name, known) {
  flags <- vapply(known, function(option) option$flag %||% "", "")
  for (spellings in list(names(known), flags, sub(".*\\.", "", names(known)))) {
    found <- names(known)[chartr(".-", "__", spellings) == name]
    if (length(found) == 1) return(found)
  }
  name
}

with_options <- function(request, further) {
  for (i in seq_along(further$values)) {
    path <- names(further$values)[[i]]
    option <- further$values[[i]]
    if (path %in% intersect(SET_BY_CALL, names(request))) misuse("Leave out `", path, "`: the call already sets it.")
    for (key in rev(strsplit(path, ".", fixed = TRUE)[[1]])) option <- stats::setNames(list(option), key)
    request <- merged(request, option)
  }
  request
}

# The plan as the service takes it, with its outcomes and subgroups that `data` has.
read_plan <- function(plan, data) {
  plan <- do.call(given, as.list(limits(plan, "plan", 'list(primary = "re78")')))
  found <- list()
  for (part in names(plan)) {
    if (!part %in% c(OUTCOME_ROLES, "subgroups") && !inherits(plan[[part]], "formula")) next
    if (part %in% OUTCOME_ROLES) check_outcome_formula(plan[[part]])
    columns <- planned_columns(plan[[part]], data)
    plan[[part]] <- I(as.character(names(columns)))
    found[[part]] <- Filter(Negate(is.null), columns)
  }
  outcomes <- do.call(c, unname(found[OUTCOME_ROLES]))
  plan$estimator <- wire_estimator(plan[["estimator"]])
  c(read_planned_events(plan, data), list(outcomes = counting_second_levels(outcomes), subgroups = found[["subgroups"]]))
}

# The service's `effect` is "matched" in coef() and tidy(), so either name serves.
wire_estimator <- function(estimator) if (identical(estimator, "matched")) "effect" else estimator

# A column that will arrive later is NULL. One that is computed must be computed now.
planned_columns <- function(what, data) {
  if (is.character(what)) {
    columns <- lapply(what, function(name) if (name %in% names(data)) column_named(name, data))
    return(stats::setNames(columns, what))
  }
  if (!inherits(what, "formula")) misuse("In `plan`, name columns as text or with a formula.")
  check_formula(what)
  do.call(c, lapply(operands(what[[2]], c("+", "(")), function(term) {
    if (identical(term, quote(.))) misuse("A plan names each of its columns, so it takes no `.`.")
    if (is.name(term)) return(planned_columns(as.character(term), data))
    what[[2]] <- term
    columns_of(what, data)
  }))
}

# The variables that a `.` among the covariates must leave out.
planned_outcomes <- function(plan) {
  unlist(lapply(c(plan[OUTCOME_ROLES], planned_event_columns(plan)), variables_of))
}

# The planned subgroups that the job lacks. Only primary and secondary outcomes have them.
awaited_subgroups <- function(plan, outcomes) {
  if (!any(outcomes %in% unlist(plan[c("primary", "secondary")]))) return(NULL)
  intersect(unlist(plan$subgroups), unlist(plan$not_in_data))
}

# The panel as the service takes it, with the columns that it names.
read_panel <- function(panel, data) {
  panel <- do.call(given, as.list(limits(panel, "panel", 'list(time = "year", start = "first_treat")')))
  if (is.null(panel)) return(list())
  timing <- list()
  for (part in intersect(c("time", "start"), names(panel))) {
    name <- names(one_column(panel[[part]], data, paste0("panel$", part)))
    # Later tables are joined on the time, so it cannot be computed in a formula.
    timing <- c(timing, columns_of(name, data))
    panel[[part]] <- name
  }
  panel$history <- limits(panel[["history"]], "panel$history", "c(earnings = 3)")
  list(spec = panel, timing = timing, history = columns_of(names(panel$history), data))
}

time_column <- function(object) object$provenance$spec[["panel"]]$time

# A `mids` object as its stacked imputations. Any other data stay as they are.
stacked <- function(data, treatment = NULL) {
  if (!inherits(data, "mids")) return(data)
  if (!requireNamespace("mice", quietly = TRUE)) misuse("Install mice to use a `mids` object.")
  # The original shows whose treatment was imputed. Otherwise its missing values would only trouble poly().
  is_imputed <- anyNA(data$data[intersect(treatment, names(data$data))])
  mice::complete(data, "long", include = is_imputed)
}

# Later tables are joined on the imputation, so it cannot be computed in a formula.
read_imputation <- function(imputation, data) columns_of(names(one_column(imputation, data, "imputation")), data)

# A table without it has one row a unit, which serves every imputation.
imputation_column <- function(object, data) intersect(as.character(object$provenance$spec[["imputation"]]), names(data))

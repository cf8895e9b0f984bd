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

# The step of each row's period, as the service counted them.
steps_of_rows <- function(object, data) {
  name <- time_column(object)
  periods <- object$panel$periods
  times <- wire_column(name, column_named(name, data))
  labels <- if (is.character(periods)) substr(trimws(times), 1, 10) else suppressWarnings(as.numeric(times))
  steps <- object$panel$steps[match(labels, periods)]
  if (anyNA(steps) || anyDuplicated(periods)) {
    misuse(
      "Column `", name, "` of `data` must hold only the match's periods, as numbers or as dates of ",
      "different days. They run from ", periods[[1]], " to ", periods[[length(periods)]], "."
    )
  }
  steps
}

# Keeps the links of a unit's cohort to the periods in which it is followed, and dates them.
with_event_times <- function(links, object, data, ids) {
  steps <- steps_of_rows(object, data)
  if (anyDuplicated(row_groups(list(ids, steps), nrow(data)))) {
    misuse("`data` must have one row for each unit and period.")
  }
  cohorts <- object$panel$cohorts
  cohort <- match(object$units$cohort, cohorts$cohort)[links$unit]
  step <- steps[links$row]
  links$event_time <- step - cohorts$start_step[cohort]
  links <- links[step <= cohorts$last_step[cohort], ]
  links[order(links$unit, links$event_time), ]
}

print_cohorts <- function(panel) {
  if (is.null(panel)) return()
  cohorts <- panel$cohorts
  say("\n")
  print_table(list(
    Cohort = cohorts$cohort, `Base period` = cohorts$base_period,
    `Treated matched` = paste(cohorts$matched_treated, "of", cohorts$treated),
    `Controls matched` = paste(cohorts$matched_controls, "of", cohorts$controls),
    `Largest |diff.|` = fixed(cohorts$max_abs_std_diff, 3)
  ))
  say_wrapped(panel$controls_reason)
}

# The rows to report by event time, of the whole sample.
event_rows <- function(effects) {
  rows <- effects$estimates
  rows[rows$recommended & !is.na(rows$time) & is.na(rows$subgroup), ]
}

print_over_time <- function(x, digits) {
  events <- event_rows(x)
  for (i in seq_len(NROW(x[["over_time"]]))) {
    outcome <- x$over_time$outcome[[i]]
    rows <- events[events$outcome == outcome, ]
    figures <- lapply(FIGURES[FIGURES != "effect_size"], function(name) fixed(rows[[name]], digits))
    marks <- if (any(rows$matched_on)) list(` ` = ifelse(rows$matched_on, "matched on", ""))
    say("\n", outcome, " by event time, where 0 is the first treated period\n")
    print_table(c(list(Time = rows$time), figures, marks))
    say_wrapped(x$over_time$message[[i]])
  }
}

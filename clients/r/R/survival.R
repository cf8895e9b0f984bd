# What is particular to the time to an event: its option, its tables, its names and its plot.

# The option as the service takes it, with the columns of events that `data` has.
read_survival <- function(survival, data, argument = "survival") {
  if (!has_several_endpoints(survival)) return(read_endpoint(survival, data, argument))
  each <- lapply(survival, read_endpoint, data, argument)
  list(spec = lapply(each, `[[`, "spec"), events = do.call(c, lapply(each, `[[`, "events")))
}

has_several_endpoints <- function(survival) is.list(survival) && is.null(names(survival)) && length(survival) > 0

read_endpoint <- function(survival, data, argument) {
  survival <- do.call(given, as.list(limits(survival, argument, 'list(event = "died", horizon = 180)')))
  events <- list()
  for (part in intersect(c("event", "time"), names(survival))) {
    named <- survival[[part]]
    columns <- if (is.character(named) || inherits(named, "formula")) planned_columns(named, data)
    if (length(columns) != 1) misuse("`", argument, "$", part, "` must name one column.")
    survival[[part]] <- names(columns)
    if (part == "event") events <- Filter(Negate(is.null), columns)
  }
  list(spec = survival, events = events)
}

# The plan with its `survival` as the service takes it, and that option's column of events.
read_planned_events <- function(plan, data) {
  survival <- read_survival(plan[["survival"]], data, "plan$survival")
  plan$survival <- survival$spec
  list(spec = plan, events = survival$events)
}

planned_event_columns <- function(plan) {
  survival <- plan[["survival"]]
  endpoints <- if (has_several_endpoints(survival)) survival else list(survival)
  lapply(endpoints, function(endpoint) as.list(endpoint)[["event"]])
}

# A column of events goes with its time. In a result, several endpoints are a data frame.
planned_events <- function(plan, outcomes, data) {
  planned <- plan[["survival"]]
  events <- planned[["event"]][planned[["time"]] %in% variables_of(outcomes)]
  Filter(Negate(is.null), planned_columns(unique(as.character(events)), data))
}

refuse_censored <- function(name, value) {
  if (inherits(value, "Surv")) {
    misuse(
      "`", name, "` is a censored time, which a mean would get wrong. Name the time as the outcome, ",
      "with survival = list(event = \"died\"). Or fit survival::coxph() to ",
      "match_data(), with `weights = weights` and `cluster = subclass`."
    )
  }
  value
}

# A row for each time and group. `keys` name each row of `survival`.
curves_of <- function(keys, survival) {
  tables <- list()
  for (i in which(!is.na(survival$horizon))) {
    for (group in c("treated", "control")) {
      curve <- lapply(survival[[group]][c("survival", "at_risk", "weighted_at_risk")], `[[`, i)
      tables <- c(tables, list(data.frame(as.list(keys[i, , drop = FALSE]), group, time = survival$times[[i]], curve)))
    }
  }
  do.call(rbind, tables)
}

# A row for each pair of curves.
survival_of <- function(keys, survival) {
  table <- cbind(keys, Filter(Negate(is.list), jsonlite::flatten(survival)))
  without_row_names(table[!is.na(table$horizon), ])
}

# Of a time, a bare difference would be read as one of means.
named_scales <- function(effects, rows) {
  is_risk <- rows$outcome %in% effects[["survival"]]$outcome & rows$scale %in% "difference"
  replace(rows$scale, is_risk, "risk_difference")
}

plot_survival <- function(effects, outcome, arm, ...) {
  curves <- effects[["curves"]]
  if (!NROW(curves)) misuse("This plot is for an analysis with `survival`.")
  outcome <- outcome %||% curves$outcome[[1]]
  if (!isTRUE(outcome %in% curves$outcome)) misuse("`outcome` must be ", paste(unique(curves$outcome), collapse = " or "), ".")
  curves <- curves[curves$outcome == outcome, ]
  keys <- c("Treated", "Control")
  if (has_arms(curves) || !is.null(arm)) {
    arm <- chosen_arm(arm %||% curves$arm[[1]], unique(curves[["arm"]]))
    curves <- curves[curves$arm == arm, ]
    keys <- visible(unlist(effects$arms$labels[c(arm, effects$arms$control)]))
  }
  old <- graphics::par(mar = pmax(graphics::par("mar"), c(7, 6, 0, 0)))
  on.exit(graphics::par(old))
  do.call(graphics::plot, utils::modifyList(list(
    x = range(curves$time), y = c(min(curves$survival), 1), type = "n",
    xlab = visible(curves$outcome[[1]]), ylab = "Share without the event"
  ), list(...)))
  ticks <- graphics::axTicks(1)
  ticks <- ticks[ticks <= max(curves$time)]
  for (i in 1:2) {
    curve <- curves[curves$group == c("treated", "control")[[i]], ]
    graphics::lines(curve$time, curve$survival, type = "s", lty = i)
    # Those at risk at a tick are those at risk at the next time observed.
    at_risk <- curve$at_risk[findInterval(ticks, curve$time, left.open = TRUE) + 1]
    graphics::mtext(at_risk, 1, line = 3.5 + i, at = ticks, cex = 0.8)
  }
  graphics::mtext(c("At risk", keys), 1, line = 3.5 + 0:2, at = graphics::par("usr")[[1]], adj = 1, cex = 0.8)
  legend_above(keys, lty = 1:2)
}

# Plots of a match and of an analysis.

plot.entirematch <- function(x, type = c("balance", "propensity", "starts", "events", "survival"), threshold = 0.1, ...,
                             arm = NULL) {
  type <- match.arg(type)
  if (type != "balance" && !missing(threshold)) misuse("`threshold` is for the plot of balance.")
  check_graphical(...)
  matches <- x[["arms"]]$matches
  balance <- x$balance
  units <- x$units
  note <- if (length(matches)) "The worst of any arm" else if (!is.null(x[["imputation"]])) "Over all imputations"
  # Each arm has a score of its own.
  if (!is.null(arm) || (length(matches) && type == "propensity")) {
    arm <- chosen_arm(arm %||% names(matches)[[1]], names(matches))
    balance <- matches[[arm]]$balance
    units <- units[units$arm == arm, ]
    sides <- sides_of(x$arms, arm)
    note <- paste0("Arm ", sides$treated, " as treated, arm ", sides$control, " as controls")
  }
  switch(type,
    balance = plot_balance(balance, threshold, ...),
    propensity = plot_propensity(units, ...),
    starts = plot_starts(panel_of(x), ...),
    misuse("The plot of ", type, " is of an analysis: plot() what entirematch_effects() returns.")
  )
  if (!is.null(note)) graphics::mtext(visible(note), line = 0.3)
  invisible(x)
}

check_graphical <- function(...) {
  known <- c(names(graphics::par()), names(formals(graphics::plot.default)), names(formals(graphics::bxp)))
  passed <- names(list(...)) %||% character(...length())
  for (name in passed[!passed %in% known & !grepl("^(box|med|whisk|staple)", passed)]) {
    misuse("plot() has no argument `", name, "`. For more plots, use cobalt::love.plot() or bal.plot().")
  }
}

plot_balance <- function(balance, threshold, ...) {
  before <- abs(as.numeric(balance$before_std_diff))
  after <- abs(as.numeric(balance$after_std_diff))
  rows <- order(before, na.last = FALSE)
  y <- seq_along(rows)
  labels <- visible(balance$covariate[rows])
  size <- max(0.4, min(1, 30 / length(rows)))
  old <- graphics::par(mai = margins_for(labels, size))
  on.exit(graphics::par(old))
  do.call(graphics::plot, utils::modifyList(list(
    x = before[rows], y = y, xlim = c(0, max(before, after, threshold, na.rm = TRUE)), yaxt = "n",
    xlab = "Absolute standardized difference", ylab = ""
  ), list(...)))
  graphics::axis(2, y, labels, las = 1, cex.axis = size, tick = FALSE, gap.axis = -1)
  graphics::abline(h = y, col = "grey90", lty = 3)
  graphics::abline(v = threshold, lty = 2)
  graphics::points(after[rows], y, pch = 19)
  graphics::legend("bottomright", c("Before", "After"), pch = c(1, 19), bg = "white", inset = 0.02)
}

# With room on the left for these labels, up to half of the figure.
margins_for <- function(labels, size = 1) {
  widest <- max(graphics::strwidth(labels, "inches", cex = size))
  replace(graphics::par("mai"), 2, min(widest + 0.4, graphics::par("fin")[[1]] / 2))
}

plot_propensity <- function(units, ...) {
  treated <- units$treated == 1
  sampling <- units$sampling_weight %||% 1
  weights <- list(
    "Treated\nall" = treated * sampling, "Control\nall" = (!treated) * sampling,
    "Treated\nmatched" = treated * units$weight, "Control\nmatched" = (!treated) * units$weight
  )
  boxes <- list(stats = sapply(weights, five_numbers, units$propensity), names = names(weights))
  old <- graphics::par(mgp = c(3, 1.5, 0))
  on.exit(graphics::par(old))
  do.call(graphics::bxp, utils::modifyList(list(z = boxes, ylab = "Propensity score"), list(...)))
}

# Weighted, or sets with many controls would make a good match look poor.
five_numbers <- function(weights, x) {
  rows <- which(weights > 0)
  rows <- rows[order(x[rows])]
  share <- cumsum(weights[rows]) / sum(weights[rows])
  c(x[rows[[1]]], sapply(1:3 / 4, function(p) x[rows[which.max(share >= p)]]), max(x[rows]))
}

plot.entirematch_effects <- function(x, type = c("estimates", "events", "starts", "survival"), outcome = NULL, ...,
                                     arm = NULL) {
  type <- if (missing(type)) usual_plot(x, outcome) else match.arg(type)
  if (type %in% c("events", "starts") && !is.null(arm)) misuse("`arm` is for the plots of estimates and of survival.")
  check_graphical(...)
  switch(type,
    estimates = plot_estimates(x, outcome, arm, ...),
    events = plot_events(x, outcome, ...),
    starts = plot_starts(panel_of(x), ...),
    survival = plot_survival(x, outcome, arm, ...)
  )
  invisible(x)
}

usual_plot <- function(effects, outcome) {
  timed <- effects[["curves"]]$outcome
  if (length(timed) && all(outcome %in% timed)) return("survival")
  if (is.null(effects[["panel"]])) "estimates" else "events"
}

# Outcomes differ in their units, so each has an axis of its own.
plot_estimates <- function(effects, outcome, arm, ...) {
  rows <- as.data.frame(effects)
  rows <- rows[is.na(rows$time), ]
  if (!is.null(arm)) rows <- rows[rows$arm == chosen_arm(arm, unique(stats::na.omit(rows$arm))), ]
  outcomes <- outcome %||% unique(rows$outcome)
  if (!all(outcomes %in% rows$outcome)) misuse("`outcome` must be among ", toString(unique(rows$outcome)), ".")
  if (length(outcomes) > 1) {
    down <- min(length(outcomes), 3)
    across <- if (length(outcomes) > down) 2 else 1
    old <- graphics::par(mfrow = c(down, across), mar = c(4, 4, 2, 1))
    on.exit(graphics::par(old))
  }
  for (name in outcomes) plot_intervals(rows[rows$outcome == name, ], effects$confidence_level, ...)
}

plot_intervals <- function(rows, confidence_level, ...) {
  subgroups <- if (is.null(rows[["level"]])) rows$subgroup else paste0(rows$by, "=", rows$level)
  labels <- ifelse(is.na(rows$subgroup), "All", subgroups)
  if (has_arms(rows)) labels <- ifelse(is.na(rows$subgroup), rows$arm, paste0(rows$arm, ", ", labels))
  labels <- visible(labels)
  lower <- as.numeric(rows$lower)
  upper <- as.numeric(rows$upper)
  y <- rev(seq_along(labels))
  size <- max(0.4, min(1, 10 / length(y)))
  old <- graphics::par(mai = margins_for(labels, size))
  on.exit(graphics::par(old))
  do.call(graphics::plot, utils::modifyList(list(
    x = as.numeric(rows$estimate), y = y, pch = ifelse(is.na(rows$subgroup), 19, 1),
    xlim = range(0, rows$estimate, lower, upper, na.rm = TRUE), ylim = range(y) + c(-0.5, 0.5), yaxt = "n",
    xlab = sprintf("Effect (%s), with %s%% interval", chartr("_", " ", rows$scale[[1]]), 100 * confidence_level),
    ylab = "", main = outcome_title(rows)
  ), list(...)))
  graphics::axis(2, y, labels, las = 1, cex.axis = size, tick = FALSE, gap.axis = -1)
  graphics::abline(v = 0, lty = 2, col = "grey50")
  graphics::segments(lower, y, upper)
}

outcome_title <- function(rows) paste0(visible(rows$outcome[[1]]), if (any(is_placebo(rows))) " (placebo)")

panel_of <- function(x) x[["panel"]] %||% misuse("This plot is for a match with `panel`.")

plot_events <- function(effects, outcome, ...) {
  base <- -1 - panel_of(effects)$anticipation
  rows <- as.data.frame(effects)
  rows <- rows[!is.na(rows$time) & is.na(rows$subgroup), ]
  outcome <- outcome %||% rows$outcome[[which.min(is_placebo(rows))]]
  if (!isTRUE(outcome %in% rows$outcome)) misuse("`outcome` must be one of ", toString(unique(rows$outcome)), ".")
  rows <- rows[rows$outcome == outcome, ]
  lower <- as.numeric(rows$lower)
  upper <- as.numeric(rows$upper)
  do.call(graphics::plot, utils::modifyList(list(
    x = range(rows$time, base), y = range(0, rows$estimate, lower, upper, na.rm = TRUE), type = "n", xaxt = "n",
    xlab = "Periods since the start", ylab = outcome_title(rows)
  ), list(...)))
  graphics::axis(1, unique(round(graphics::axTicks(1))))
  graphics::abline(h = 0, v = -0.5, lty = c(2, 3), col = "grey50")
  graphics::segments(rows$time, lower, y1 = upper)
  graphics::points(rows$time, rows$estimate, pch = 21, bg = ifelse(rows$matched_on, "white", "black"))
  graphics::points(base, 0, pch = 4)
  keys <- c("Estimate", "Base period", if (any(rows$matched_on)) "Matched on")
  legend_above(keys, pch = c(19, 4, 1))
}

plot_starts <- function(panel, ...) {
  cohorts <- panel$cohorts
  ends <- range(panel$steps) + c(-0.5, 0.5)
  has_never <- panel$never_treated > 0
  labels <- paste0(c(cohorts$cohort, if (has_never) "Never"), " (", c(cohorts$treated, if (has_never) panel$never_treated), ")")
  starts <- c(cohorts$start_step - 0.5, if (has_never) ends[[2]])
  y <- rev(seq_along(labels))
  old <- graphics::par(mai = margins_for(labels))
  on.exit(graphics::par(old))
  do.call(graphics::plot, utils::modifyList(list(
    x = ends, y = range(y) + c(-0.5, 0.5), type = "n", axes = FALSE, xlab = "Period", ylab = ""
  ), list(...)))
  graphics::rect(ends[[1]], y - 0.35, starts, y + 0.35, col = "grey85", border = NA)
  graphics::rect(starts, y - 0.35, ends[[2]], y + 0.35, col = "grey35", border = NA)
  graphics::points(cohorts$base_step, y[seq_len(nrow(cohorts))], pch = 4)
  graphics::axis(1, panel$steps, panel$periods)
  graphics::axis(2, y, labels, las = 1, tick = FALSE)
  legend_above(c("Untreated", "Treated", "Base period"), pch = c(15, 15, 4), col = c("grey85", "grey35", "black"))
}

legend_above <- function(keys, ...) {
  graphics::legend("bottom", legend = keys, inset = 1, horiz = TRUE, xpd = NA, bty = "n", ...)
}

chosen_arm <- function(arm, arms) {
  if (!length(arms)) misuse("`arm` is for a match of several arms.")
  if (!isTRUE(as.character(arm) %in% arms)) misuse("`arm` must be one of ", toString(arms), ".")
  as.character(arm)
}

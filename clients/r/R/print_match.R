# What print() and summary() show of a match.

print.entirematch <- function(x, ...) {
  print_overview(x)
  print_warnings(x$warnings)
  invisible(x)
}

summary.entirematch <- function(object, ...) {
  refuse_extra("summary()", ..., .advice = c(
    standardize = "Choose the standard deviation with `standardize` in entirematch().",
    addlvariables = "Name further columns with `diagnostics` in entirematch().",
    interactions = "For interactions and squares, use cobalt::bal.tab(int = TRUE).",
    un = "Balance before matching is always shown."
  ))
  parts <- c(
    "id", "summary", "balance", "strata", "fine_balance", "optimality", "warnings", "expires_at", "propensity", "beyond_means",
    "auto", "baseline_equivalence", "clusters", "cluster_match", "plan", "power", "panel", "arms", "imputation"
  )
  structure(object[intersect(parts, names(object))], class = "summary.entirematch")
}

print.summary.entirematch <- function(x, digits = 3, ...) {
  print_overview(x)
  matches <- x[["arms"]]$matches
  if (is.null(matches)) print_diagnostics(x, digits)
  for (match in matches) {
    say("\n", describe_sides(x$arms, match$arm), "\n")
    print_diagnostics(match, digits)
  }
  print_warnings(x$warnings)
  invisible(x)
}

print_diagnostics <- function(x, digits) {
  b <- x$balance
  say("\nBalance (means and p-value after matching)\n")
  print_table(list(
    Covariate = format(b$covariate),
    Treated = fixed(b$after_mean_treated, digits), Control = fixed(b$after_mean_control, digits),
    `Std. diff. before` = fixed(b$before_std_diff, digits), after = fixed(b$after_std_diff, digits),
    KS = fixed(b$after_ks_distance, digits), p = fixed(b$after_p_value, digits)
  ))
  imputed <- x[["imputation"]]$balance
  if (!is.null(imputed)) {
    say("\nStandardized differences over the imputations\n")
    print_table(list(
      Covariate = format(imputed$covariate), Mean = fixed(imputed$mean_std_diff, digits),
      Worst = fixed(imputed$worst_std_diff, digits), `in imputation` = imputed$worst_draw
    ))
  }
  score <- x$propensity$balance
  if (!is.null(score)) {
    say(
      "The propensity score differs by ", fixed(score$before$std_diff, digits), " before and ",
      fixed(score$after$std_diff, digits), " after (KS ", fixed(score$after$ks_distance, digits), ").\n"
    )
  }
  terms <- x$beyond_means
  if (NROW(terms)) {
    sizes <- paste(terms$term, fixed(terms$after, digits), collapse = ", ")
    say_wrapped(paste0("Squares and products that differ most: ", sizes, "."), exdent = 2)
  }
  paired <- x$cluster_match$balance
  if (!is.null(paired)) {
    say("\nBalance of the clusters' means; their sets are in $cluster_match$sets\n")
    print_table(list(
      Covariate = format(paired$covariate), `Std. diff. before` = fixed(paired$before$std_diff, digits),
      after = fixed(paired$after$std_diff, digits)
    ))
  }
  s <- x$strata
  say("\nStrata\n")
  print_table(list(
    Stratum = s$stratum, Treated = s$treated, Controls = s$controls, Ratio = fixed(s$ratio, 0),
    `Matched treated` = s$matched_treated, Distance = fixed(s$total_distance, digits),
    Imbalance = fixed(s$imbalance, 0)
  ))
}

print_overview <- function(x) {
  s <- x$summary
  sets <- unlist(s$sets_by_ratio)
  facts <- c(
    "Treated matched" = paste(s$matched_treated, "of", s$treated),
    "Controls matched" = paste(s$matched_controls, "of", s$controls),
    "Clusters" = if (!is.null(x[["clusters"]])) paste(x$clusters$treated, "treated,", x$clusters$controls, "control"),
    "Sets" = paste0(s$sets, " (", paste(sets, "of", names(sets), collapse = ", "), ")"),
    "As precise as" = if (!is.null(s[["weighted_sample_size"]])) paste(fixed(s$weighted_sample_size$pairs, 1), "pairs"),
    "Largest |std. diff.|" = fixed(s$max_abs_std_diff, 3),
    "Baseline equivalence" = sub("_", " ", x$baseline_equivalence$verdict),
    "Total distance" = paste0(fixed(s$total_distance, 4), if (isTRUE(x$optimality$proved)) ", proved optimal")
  )
  say("A match by method ", s$method, " (job ", x$id, ")\n")
  say(paste0("  ", format(names(facts)), "  ", facts, "\n"))
  for (reason in respell(unlist(x$auto$reasons))) say_wrapped(reason, initial = "- ", prefix = "  ")
  print_plan(x[["plan"]])
  say_wrapped(x[["power"]]$statement, exdent = 2)
  print_cohorts(x[["panel"]])
  print_arms(x[["arms"]])
  say_wrapped(x[["imputation"]]$statement)
  say(erasure_of(x))
}

print_warnings <- function(warnings) {
  if (!NROW(warnings)) return()
  say("\n")
  for (text in warnings$message) say_wrapped(text, initial = "! ", prefix = "  ")
}

# The service's null, for a figure that is not defined, is shown as a dash.
fixed <- function(x, digits) {
  x <- as.numeric(x %||% NA)
  shown <- formatC(x, digits = digits, format = "f")
  ifelse(is.na(x), "-", sub("^-([0.]+)$", "\\1", shown))
}

print_plan <- function(plan) {
  parts <- Filter(length, plan[c(OUTCOME_ROLES, "subgroups")])
  if (!length(parts)) return()
  parts$event <- plan[["survival"]]$event
  parts$horizon <- plan[["survival"]]$horizon
  listed <- paste(names(parts), vapply(parts, toString, ""), collapse = "; ")
  awaited <- if (length(plan$not_in_data)) paste0(" Not in the data yet: ", toString(plan$not_in_data), ".")
  say_wrapped(paste0("Plan: ", listed, ".", awaited), exdent = 2)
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

describe_sides <- function(arms, arm) {
  sides <- sides_of(arms, arm)
  paste0("Arm ", sides$treated, " as treated, arm ", sides$control, " as controls")
}

print_arms <- function(arms) {
  if (is.null(arms)) return()
  figure <- function(name) vapply(arms$matches, function(match) as.numeric(match$summary[[name]] %||% NA), 0)
  sides <- sides_of(arms, names(arms$matches))
  say("\n")
  print_table(list(
    `Treated arm` = sides$treated, matched = paste(figure("matched_treated"), "of", figure("treated")),
    `Control arm` = sides$control, matched = paste(figure("matched_controls"), "of", figure("controls")),
    `Largest |diff.|` = fixed(figure("max_abs_std_diff"), 3)
  ))
  print_about_arms(arms)
}

# The statement calls arms by their value labels, and the tables by their values.
print_about_arms <- function(arms) {
  say_wrapped(arms$statement)
  labels <- unlist(arms$labels)
  if (any(labels != names(labels))) say_wrapped(paste0("Arms: ", toString(paste(names(labels), "is", labels)), "."))
}

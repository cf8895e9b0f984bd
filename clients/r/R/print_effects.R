# What print() shows of an analysis.

print_subgroups <- function(x, recommended, digits) {
  subgroups <- x$subgroups
  several <- length(unique(subgroups[["by"]])) > 1
  say("\nBalance within subgroups\n")
  print_table(given(
    Outcome = format(subject_of(subgroups)), By = if (several) subgroups$by, Subgroup = subgroups$level,
    `Largest |diff.|` = fixed(subgroups$max_abs_std_diff, digits)
  ))
  # The whole sample's row has the test of the first column alone.
  tested <- recommended[(several | is.na(recommended$subgroup)) & recommended$outcome %in% subgroups$outcome, ]
  about <- paste0(subject_of(tested), if (several) paste(" by", tested$by))
  p <- fixed(tested$interaction_p_value, digits)
  say(paste0("Test of equal effects on ", about, ": p = ", p, "\n")[!duplicated(about)])
}

print_estimates <- function(title, rows, digits) {
  label <- subject_of(rows)
  subgroup <- rows$subgroup
  if (length(unique(stats::na.omit(rows$by))) > 1) subgroup <- paste0(rows$by, "=", rows$level)
  label <- ifelse(is.na(rows$subgroup), label, paste0(label, ", subgroup ", subgroup))
  scale <- scale_in_words(rows$scale, is_timed(rows))
  label <- ifelse(scale == "difference", label, paste0(label, ": ", as_words(scale)))
  figures <- lapply(rows[FIGURES], fixed, digits)
  # JSON has no infinity: a ratio with a lower bound alone has none above.
  for (end in c("estimate", "upper")) figures[[end]][is.na(rows[[end]]) & !is.na(rows$lower)] <- "Inf"
  adjusted <- if (!all(is.na(rows$p_adjusted))) list(`Adj. p` = fixed(rows$p_adjusted, digits))
  say("\n", title, "\n")
  print_table(c(
    list(Outcome = format(paste0(label, ifelse(rows$recommended, " *", "")))),
    append(stats::setNames(figures, names(FIGURES)), adjusted, match("p_value", FIGURES)),
    if (!all(is.na(rows$missing_information))) list(`Missing info.` = fixed(rows$missing_information, 2))
  ))
}

as_words <- function(code) sub("^(.)", "\\U\\1", gsub("_", " ", code), perl = TRUE)

title_of <- function(estimator, noun) if (estimator == "effect") "Matched difference" else paste(as_words(estimator), noun)

print.entirematch_effects <- function(x, digits = 3, ...) {
  print_analysis(upgraded(x), digits)
  invisible(x)
}

print_analysis <- function(x, digits) {
  rows <- x$estimates
  rows <- rows[!is_placebo(rows) & is.na(rows$time) & (is.na(rows$subgroup) | rows$recommended), ]
  if (nrow(rows)) print_effects(x, rows, digits)
  if (!is.null(x[["placebos"]])) {
    say(if (nrow(rows)) "\n", "Placebo checks\n")
    about <- if (has_arms(x$placebos)) paste0("Arm ", x$placebos$arm, ": ")
    for (text in paste0(about, x$placebos$message)) say_wrapped(text, initial = "- ", prefix = "  ")
  }
  warnings <- x$warnings
  if (NROW(warnings)) warnings <- warnings[!warnings$message %in% respell(rows$caution), ]
  if (NROW(x$outcomes) > 1 && NROW(warnings)) {
    warnings$message <- paste0(warnings$outcomes, ifelse(nzchar(warnings$outcomes), ": ", ""), warnings$message)
  }
  say(erasure_of(x))
  print_warnings(warnings)
}

print_by_role <- function(title, rows, digits) {
  parts <- paste0(rows$role, ifelse(is.na(rows$subgroup), "", ", in subgroups"))
  for (part in unique(parts[order(!is.na(rows$subgroup), match(rows$role, OUTCOME_ROLES))])) {
    print_estimates(paste0(title, ": ", part), rows[parts == part, ], digits)
  }
}

print_meanings <- function(outcomes) {
  wordings <- c(event_value = '%s is the share with the value "%s"', unit = "%s is in %s", better = "%s is better if %s")
  for (i in which(!is_placebo(outcomes) & !duplicated(outcomes$outcome))) {
    known <- unlist(outcomes[i, names(wordings)])
    known <- known[!is.na(known)]
    subjects <- c(outcomes$outcome[[i]], "and", "and")[seq_along(known)]
    if (length(known)) say(toString(sprintf(wordings[names(known)], subjects, known)), "\n")
  }
}

print_effects <- function(x, rows, digits) {
  whom <- c(att = "the matched treated", atc = "the matched controls", ate = "all matched units")
  arms <- x[["arms"]]
  about <- if (is.null(arms)) paste("on", whom[[x$estimand]]) else paste("against arm", arms$control)
  say("Effects ", about, ", with ", 100 * x$confidence_level, "% intervals\n")
  if (!is.null(arms)) print_about_arms(arms)
  if (length(x[["draws"]])) say("Pooled over ", length(x$draws), " imputations\n")
  say("* marks the estimates to report\n")
  print_meanings(x$outcomes)
  print_warnings(data.frame(message = unique(stats::na.omit(rows$caution))))
  planned <- !is.null(x[["plan"]])
  # A plan has many rows, so the estimators that are not to be reported stay in `estimates`.
  for (estimator in unique(c(rows$estimator[rows$recommended], if (!planned) rows$estimator))) {
    title <- title_of(estimator, "effect")
    own <- rows[rows$estimator == estimator, ]
    if (planned) print_by_role(title, own, digits) else print_estimates(title, own, digits)
  }
  print_contrasts(x[["contrasts"]], digits)
  print_survival(x[["survival"]], digits)
  print_event_times(x, digits)
  if (NROW(x$subgroups)) print_subgroups(x, rows[rows$recommended, ], digits)
  if (!is.null(x$clusters)) {
    say("\nErrors allow for ", x$clusters$column[[1]], "\n")
    print_table(list(
      Outcome = format(subject_of(x$clusters)), `Treated clusters` = x$clusters$treated,
      `Control clusters` = x$clusters$controls, ICC = fixed(x$clusters$intraclass_correlation, digits)
    ))
  }
  print_sensitivity(x)
}

print_sensitivity <- function(x) {
  subjects <- subject_of(x$effect)
  reasons <- x$critical_gamma$huber_withheld
  has_bounds <- is.na(reasons) | is.na(x$critical_gamma$mean_withheld)
  gammas <- replace(fixed(x$critical_gamma$huber_two_sided, 2), !is.na(reasons), "withheld")
  say("\n")
  if (any(has_bounds)) {
    say("Gamma at which significance is lost (Huber's M, two-sided; - if never significant)\n")
    columns <- list(Outcome = format(subjects), Gamma = gammas, `Sets used` = x$effect$sets, `Sets lost` = x$attrition$sets_lost)
    print_table(lapply(columns, `[`, has_bounds))
  }
  say_wrapped(paste0(subjects, ": ", reasons)[!is.na(reasons)])
  words <- x$outcomes$gamma_in_words
  if (!all(is.na(words))) say("\nGamma by the mean, which tests the estimate itself\n")
  say_wrapped(paste0(subject_of(x$outcomes), ": ", words)[!is.na(words)], exdent = 2)
}

print_contrasts <- function(rows, digits) {
  if (!NROW(rows)) return()
  rows <- rows[!is_placebo(rows), ]
  reported <- paste(subject_of(rows), rows$estimator)
  rows <- rows[reported %in% reported[rows$recommended], ]
  for (estimator in unique(rows$estimator)) {
    print_estimates(paste(title_of(estimator, "contrast"), "between arms"), rows[rows$estimator == estimator, ], digits)
  }
}

print_event_times <- function(x, digits) {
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

is_timed <- function(rows) rows$outcome %in% rows$outcome[rows$scale == "restricted_mean"]

print_survival <- function(table, digits) {
  if (!NROW(table)) return()
  say("\n")
  say_wrapped(sprintf('%s is the time until %s is "%s".', table$outcome, table$event, table$event_value)[[1]])
  reasons <- table$horizon_reason
  say_wrapped(if (length(unique(reasons)) == 1) reasons[[1]] else paste0(subject_of(table), ": ", reasons))
  both <- function(figure) c(rbind(table[[paste0("treated.", figure)]], table[[paste0("control.", figure)]]))
  print_table(list(
    Outcome = format(rep(subject_of(table), each = 2)), Group = c("treated", "control"), Events = both("events"),
    Risk = fixed(both("risk"), digits), `Restricted mean` = fixed(both("restricted_mean"), digits)
  ))
}

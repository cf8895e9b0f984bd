AWKWARD <- "\u00e9\"'`x' $HOME \\ (a)) // {b} \u05e9\u05db\u05e8"

input <- function(name, ...) {
  need_service()
  utils::read.csv(project_file("tests", "data", "inputs", name, "data.csv.gz"), ...)
}

# Runs a call, which lacks its closing bracket, and pastes in the choices with these labels.
answering <- function(call, labels, env = parent.frame()) {
  for (round in 1:4) {
    found <- tryCatch(quietly(eval(str2lang(paste0(call, ")")), env)), entirematch_invalid_request = identity)
    if (!inherits(found, "error")) return(found)
    lines <- strsplit(conditionMessage(found), "\n")[[1]]
    choices <- grep("^  For ", lines)
    expect_length(choices, sum(lengths(lapply(found$questions, `[[`, "choices"))))
    expect_no_match(conditionMessage(found), "add to the request")
    call <- toString(c(call, lines[choices[grepl(paste(labels, collapse = "|"), lines[choices])] + 1]))
  }
  stop(found)
}

figures <- function(effects) unname(round(c(coef(effects), confint(effects)), 2))

by_hand <- function(rows, outcome, is_treated) {
  unname(stats::coef(stats::lm(rows[[outcome]] ~ is_treated, weights = rows$weights))[2])
}

test_that("pasted answers combine, and lead to the right effect", {
  d <- input("event_coded_1_2")
  plain <- quietly(entirematch(treated ~ age, transform(d, status = status - 1), id = "id"))
  right <- quietly(entirematch_effects(plain, ~days, survival = list(event = "status", horizon = 365)))
  d$arm <- ifelse(d$treated == 1, AWKWARD, "other")
  d$status[d$status == 1 & d$id %% 2 == 0] <- 3
  further <- c("pay, `net`", "pay")
  d[further] <- ifelse(d$id < 10, -99, 20 + d$id %% 23)
  call <- "entirematch(arm ~ age, d, id = 'id', diagnostics = further, reading = list(missing_by_column = list(age = 999))"
  match <- answering(call, c("HOME", "means missing"))
  expect_mapequal(match$provenance$spec$reading$missing_by_column, list(age = 999, "pay, `net`" = -99, pay = -99))
  call <- 'entirematch_effects(match, ~days, survival = list(event = "status", horizon = 365)'
  expect_equal(figures(answering(call, c('"2 \\(', "All are censored"))), figures(right))
})

test_that("any answer survives printing and pasting", {
  need_service()
  service <- connection()
  request <- list(reading = list(missing = 1, decimal = ","), design = list(fine_balance = list("c")))
  changes <- c(
    to_json(list(reading = list(recode = stats::setNames(list(list("if" = AWKWARD, ".1" = NULL)), AWKWARD)))),
    '{"reading": {"missing": ["", "a\\nb\\u001b\\u202e", -1.5, true], "sheet": ""}, "drop_unassigned": true}',
    '{"reading": {"missing": [], "decimal": null}, "covariates": ["a", "b"]}',
    '{"design": {"fine_balance": [["a"], ["b"]]}, "plan": {"survival": {"censored": [0, 100000]}}}'
  )
  for (change in lapply(changes, jsonlite::parse_json)) {
    typed <- visible(toString(arguments_for(change, request, known_options(service, "job"))))
    further <- further_options(eval(str2lang(paste0("list(", typed, ")"))), service, "job", data.frame())
    expect_identical(to_json(with_options(request, further)), to_json(merged(request, change)))
  }
  given <- list(event_value = list(result = "Pass"))
  typed <- arguments_for(list(event_value = list(status = 2)), given, known_options(service, "analysis"))
  expect_equal(typed, 'event_value = list(result = "Pass", status = 2)')
})

test_that("weights and outcomes keep their rows when some are left out", {
  d <- input("event_coded_1_2")
  d <- d[order(sin(d$id)), ]
  d$arm <- ifelse(d$id %% 31 == 0, NA, d$treated + 1)
  d$site <- ifelse(d$id %% 17 == 0, NA, d$id %% 40)
  for (id in list(NULL, "id")) {
    match <- answering("entirematch(arm ~ age, d, id = id, cluster = ~site", c('"2 \\(', "Leave out"))
    rows <- match_data(match)
    expect_false(anyNA(rows[c("arm", "site")]))
    expect_lt(abs(by_hand(rows, "age", rows$arm == 2)), 0.5)
    later <- transform(d, later = days)
    expect_equal(match_data(quietly(entirematch_fetch(match$id, later)))$weights, rows$weights)
    for (effects in quietly(list(entirematch_effects(match, ~days), entirematch_effects(match, ~later, later)))) {
      expect_equal(unname(coef(effects, type = "matched")), by_hand(rows, "days", rows$arm == 2))
    }
  }
  expect_error(entirematch_effects(match, ~days, job_id_column = "id"), "Leave out `job_id_column`")
})

test_that("imputations are asked about, and pooled however they are numbered", {
  for (name in c("draws_without_ids", "draws_numbered_from_zero", "original_numbered_as_a_draw")) {
    d <- input(name)
    names(d) <- sub("^id$", ".id", sub("^draw$", "_Imputation_", names(d)))
    number <- names(d)[ncol(d)]
    # Each unit's rows together, and not each imputation's.
    d <- d[order(stats::ave(d$y, d[[number]], FUN = seq_along)), ]
    match <- answering("entirematch(treated ~ age + score, d", "Pool")
    effects <- quietly(entirematch_effects(match, ~y))
    expect_equal(figures(effects), c(1.60, 0.75, 2.44))
    rows <- match_data(quietly(entirematch_fetch(match$id, d)))
    differences <- vapply(split(rows, rows[[number]]), function(own) by_hand(own, "y", own$treated), 0)
    expect_equal(unname(coef(effects, type = "matched")), mean(differences))
  }
})

test_that("wide imputations are not matched on their original", {
  for (check in c(TRUE, FALSE)) {
    d <- input("stata_wide_imputations", check.names = check)
    expect_error(entirematch(treated ~ age + I(score^2), d), "mi convert flong")
  }
})

test_that("a panel's periods may be text or compact dates, and its questions are answered", {
  cohorts <- list(periods_as_text = "2018-19", compact_dates_few_starts = as.Date("2019-12-01"))
  for (name in names(cohorts)) {
    d <- input(name)
    spec <- jsonlite::fromJSON(project_file("tests", "data", "inputs", name, "spec.json"))
    match <- quietly(entirematch(~size, d, id = "unit", panel = spec$panel))
    expect_equal(figures(quietly(entirematch_effects(match, ~y))), c(2.06, 1.86, 2.25))
    rows <- match_data(match)
    expect_equal(min(rows$cohort), cohorts[[name]])
    starting <- rows[rows$treated == 1 & rows$event_time == 0, ]
    expect_equal(starting[[spec$panel$time]], starting$start)
  }
  d <- input("treatment_switches_off")
  match <- answering('entirematch(on ~ size, d, id = "unit", panel = list(time = "t", follow_up = 1)', "first")
  expect_equal(figures(quietly(entirematch_effects(match, ~y))), c(1.57, 1.36, 1.78))
})

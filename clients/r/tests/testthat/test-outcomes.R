schools <- function() {
  need_service()
  set.seed(1)
  unit <- rep(0:29, each = 10)
  treat <- as.numeric(unit %% 3 == 0)
  y <- as.numeric(stats::runif(300) < 0.3 + 0.35 * treat)
  data.frame(
    treat, y, x = stats::rnorm(300), stratum = unit %/% 2, psu = unit %% 2, school = paste("School", unit),
    grade = factor(y, 0:1, c("low", "high"))
  )
}

test_that("a column that stays in R is asked about, and clusters can be declined", {
  data <- schools()
  data$treat[c(1, 11)] <- c(0, 1)
  expect_equal(other_columns(data, data$treat, "treat")$school, list(
    c(as.vector(table(data$school, data$treat)[, 1]), 0), c(as.vector(table(data$school, data$treat)[, 2]), 0)
  ))
  refusal <- expect_error(entirematch(treat ~ x, data), 'cluster = "school"', class = "entirematch_error")
  expect_match(conditionMessage(refusal), "cluster = character()", fixed = TRUE)
  declined <- quietly(entirematch(treat ~ x, data, cluster = character()))
  expect_equal(declined$reading$columns$name, c("treat", "x"))
  named <- quietly(entirematch(treat ~ x, data, cluster = "school"))
  expect_equal(quietly(entirematch_effects(named, ~y))$clusters$column, "school")
  expect_null(quietly(entirematch_effects(named, ~y, cluster = character()))$clusters)

  panel <- merge(cbind(schools(), pupil = 1:300), data.frame(year = 1:3))
  panel$start <- 3 * panel$treat
  expect_error(entirematch(~x, panel, id = "pupil", panel = list(time = "year", start = "start")), 'cluster = "school"')
})

test_that("factors and labelled values are yes/no, and clusters may be nested", {
  data <- schools()
  data$status <- haven::labelled(2 - data$y, c(Employed = 1, Unemployed = 2))
  match <- quietly(entirematch(treat ~ x, data, method = "full", cluster = ~ stratum / psu))
  effects <- quietly(entirematch_effects(match, ~ y + grade + status))
  expect_equal(effects$effect$estimate, rep(effects$effect$estimate[[1]], 3))
  expect_equal(effects$outcomes$event_value, c("1", "high", "Employed"))
  low <- quietly(entirematch_effects(match, ~grade, event_value = c(grade = "low"), cluster = "school"))
  expect_equal(low$effect$estimate, -effects$effect$estimate[[1]])
  expect_equal(low$effect$standard_error, effects$effect$standard_error[[1]])
})

test_that("the generics give the service's own figures", {
  match <- quietly(entirematch(treat ~ x, schools(), method = "full", cluster = character()))
  effects <- quietly(entirematch_effects(match, ~y))
  row <- effects$estimates[effects$estimates$recommended, ]
  expect_equal(vcov(effects), matrix(row$standard_error^2, dimnames = list("y", "y")))
  expect_equal(generics::glance(effects)[c("nobs", "n.treated")], data.frame(nobs = 300, n.treated = 100))
  # As modelsummary calls it.
  tidied <- generics::tidy(effects, conf.int = TRUE, conf.level = 0.95, vcov = NULL, coef_rename = FALSE)
  expect_equal(c(tidied$conf.low, tidied$conf.high), c(row$lower, row$upper))
  expect_error(generics::tidy(effects, vcov = diag(1)), "service's own", class = "entirematch_error")
})

test_that("a ratio may be only bounded, and a bound withheld", {
  data <- transform(schools(), rare = y * treat, lopsided = rev(x) + treat * c(60, rep(-3, 9)))
  match <- quietly(entirematch(treat ~ x, data, method = "full", cluster = character()))
  effects <- quietly(entirematch_effects(match, ~ rare + lopsided))
  ratio <- subset(effects$estimates, estimator == "effect" & scale == "risk_ratio")
  expect_true(is.na(ratio$estimate) && ratio$lower > 1)
  expect_error(confint(effects, level = 0.9), "confidence_level = 0.9", class = "entirematch_error")
  expect_prints_document(effects)
  expect_equal(is.na(effects$critical_gamma$huber_withheld), c(TRUE, FALSE))
  withheld <- subset(effects$sensitivity, !is.na(withheld))
  expect_true(all(is.na(withheld$p_value)))
  expect_equal(unique(paste(withheld$outcome, withheld$statistic)), "lopsided huber")
})

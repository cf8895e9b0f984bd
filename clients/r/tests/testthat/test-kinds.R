slope <- function(formula, d) coef(lm(formula, d, weights = weights))[[2]]

test_that("a planned time to an event names its scales, and its curves are survfit's", {
  d <- programs()
  plan <- list(primary = ~ y + days, survival = list(event = ~ended, time = "days", horizon = 60))
  match <- quietly(entirematch(took ~ ., d[c("took", "x", "y", "days", "ended")], plan = plan))
  expect_equal(match$balance$covariate, "x")
  effects <- quietly(entirematch_effects(match))
  fit <- survival::survfit(survival::Surv(days, ended == "died") ~ took, match_data(match), weights = weights)
  means <- summary(fit, rmean = 60)$table[, "rmean"]
  expect_equal(coef(effects, "matched")[["days: restricted mean"]], means[[2]] - means[[1]])
  curve <- subset(effects$curves, group == "control")
  expect_equal(curve$survival, summary(fit[1], times = curve$time)$surv)
  risks <- effects$survival$treated.risk - effects$survival$control.risk
  expect_equal(coef(effects, "matched", scale = "difference")[["days: risk difference"]], risks)
  expect_equal(rownames(confint(effects, scale = "hazard_ratio")), "days: hazard ratio")
  expect_equal(generics::tidy(effects)$scale, c("difference", "restricted_mean"))
  expect_prints_document(effects)
  expect_true("At risk" %in% drawn_text(effects))
  expect_true("Effect (difference), with 95% interval" %in% drawn_text(effects, outcome = "y"))
})

test_that("several arms keep their names, and join to rows that have no id", {
  d <- programs()
  match <- quietly(entirematch(program ~ x, d, control_value = "none"))
  effects <- quietly(entirematch_effects(match, ~y, by = ~old))
  matched <- match_data(match)
  expect_equal(matched$program, ifelse(matched$treated == 1, matched$arm, "none"))
  own <- sapply(split(matched, paste("y, arm", matched$arm)), slope, formula = y ~ treated)
  expect_equal(coef(effects, "matched")[names(own)], own)
  expect_equal(rownames(confint(effects, "y")), colnames(vcov(effects)))
  expect_prints_document(effects)
  expect_prints_document(match)
  expect_equal(grep("old=1", drawn_text(effects, arm = "007"), value = TRUE), "007, old=1")
  expect_setequal(generics::tidy(match)$arm, c("+advice", "007"))
  fetched <- quietly(entirematch_fetch(match$id))
  expect_equal(match_data(fetched, d), matched)
  expect_error(match_data(fetched, d[240:1, ]), "same order")

  shared <- quietly(update(match, population_arm = "007"))
  survival <- list(event = "ended", time = "days")
  effects <- quietly(entirematch_effects(shared, ~ y + days, d, survival = survival))
  contrast <- subset(effects$contrasts, outcome == "y" & estimator == "effect")
  terms <- coef(effects, "matched")[paste("y, arm", c(contrast$arm, contrast$versus))]
  expect_equal(contrast$estimate, terms[[1]] - terms[[2]])
  # The analysis keeps the members of the population whom both arms matched.
  matched <- match_data(shared, cbind(d, person = 1:240))
  in_both <- with(subset(matched, treated == 1), subclass[ave(person, person, FUN = length) == 2])
  expect_equal(slope(y ~ treated, subset(matched, arm == "none" & subclass %in% in_both)), terms[["y, arm 007"]])
  expect_prints_document(effects)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(effects, "survival", arm = "+advice"))
  expect_silent(plot(shared, "propensity", arm = "none"))
  expect_error(plot(shared, arm = "007"), "must be one of")
})

test_that("a mids object is matched by imputation, and later tables join by id or by id and imputation", {
  skip_if_not_installed("mice")
  d <- programs()[c("took", "x", "old", "y")]
  d$x[1:30] <- NA
  imputed <- mice::mice(d, m = 2, maxit = 1, printFlag = FALSE)
  match <- quietly(entirematch(took ~ . - y, imputed))
  expect_setequal(match$balance$covariate, c("x", "old"))
  expect_prints_document(match)
  effects <- quietly(entirematch_effects(match, ~ y + x))
  matched <- match_data(match)
  expect_equal(matched$draw, matched$.imp)
  by_imputation <- sapply(split(matched, matched$draw), function(d) c(y = slope(y ~ took, d), x = slope(x ~ took, d)))
  expect_equal(coef(effects, "matched"), rowMeans(by_imputation))
  expect_identical(unique(effects$sensitivity$p_value), NA_real_)
  expect_gt(generics::tidy(effects)$missing_information[[1]], 0)
  expect_prints_document(effects)

  later <- data.frame(.id = 240:1, y = rev(d$y))
  expect_equal(coef(quietly(entirematch_effects(match, ~y, later)), "matched"), rowMeans(by_imputation)["y"])
  expect_equal(match_data(match, later)[c("y", "draw", "weights")], matched[c("y", "draw", "weights")])
  expect_error(match_data(match, match$data[-1, ]), "every unit in every imputation")
})

test_that("a plan is analyzed in one call, and a placebo is no effect", {
  data <- transform(study("lalonde"), born = sin(1:614) + treat)
  plan <- list(
    primary = ~ re78 + I(re78 > 0), secondary = "debt", placebo = ~born, subgroups = ~ race + site,
    multiplicity = "holm"
  )
  match <- quietly(entirematch(treat ~ ., data, id = "id", plan = plan, labels = list(units = c(re78 = "dollars"))))
  expect_equal(match$provenance$spec$covariates, all.vars(lalonde_formula)[-1])
  expect_prints_document(match)

  later <- data.frame(id = data$id, debt = cos(1:614), site = c("north", "south"))
  effects <- quietly(entirematch_effects(match, data = later, better = c(debt = "lower")))
  real <- c("re78", "I(re78 > 0)", "debt")
  expect_equal(names(coef(effects)), real)
  expect_equal(c(rownames(confint(effects)), rownames(vcov(effects)), effects$critical_gamma$outcome), rep(real, 3))
  tidied <- generics::tidy(effects)
  expect_equal(tidied$term, c(real, "born (placebo)"))
  expect_equal(tidied$adj.p.value[1:2], stats::p.adjust(tidied$p.value[1:2], "holm"))
  expect_equal(effects$subgroup_tests$by, rep(c("race", "site"), 3))
  imbalance <- subset(effects$warnings, code == "subgroup_imbalance" & grepl("of race", message))
  expect_equal(imbalance$outcomes, toString(real))
  expect_prints_document(effects)
  expect_equal(effects$outcomes$better[effects$outcomes$outcome == "debt"], "lower")
  expect_true("born (placebo)" %in% drawn_text(effects, outcome = "born"))

  # With no data at hand, the planned columns are those that the job was sent.
  fetched <- quietly(entirematch_effects(quietly(entirematch_fetch(match$id))))
  expect_equal(coef(fetched), coef(effects)[1:2])
})

test_that("a plan is analyzed in one call, and a placebo is no effect", {
  data <- transform(study("lalonde"), born = sin(1:614) + treat)
  plan <- list(
    primary = ~ re78 + I(re78 > 0), secondary = "debt", placebo = ~born, subgroups = ~ race + site,
    multiplicity = "holm"
  )
  match <- quietly(entirematch(treat ~ ., data, id = "id", plan = plan, labels = list(units = c(re78 = "dollars"))))
  expect_equal(match$provenance$spec$covariates, all.vars(lalonde_formula)[-1])
  expect_output(print(summary(match)), "yet: debt, site.*With 80% power")
  expect_output(print(entirematch_compare(match, lalonde_match())), sprintf("Detects.* %.2f ", match$power$detectable_effect))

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
  expect_match(printed(effects), "in dollars.*better if lower.*check failed.*primary.*Adj. p.*debt by site.*Placebo checks")
  expect_false(grepl("Corrected.*born.*Placebo checks", printed(effects)))

  # With no data at hand, the planned columns are those that the job was sent.
  fetched <- quietly(entirematch_effects(quietly(entirematch_fetch(match$id))))
  expect_equal(coef(fetched), coef(effects)[1:2])
  workbook <- entirematch_report(match, tempfile(fileext = ".xlsx"))
  expect_true("xl/workbook.xml" %in% utils::unzip(workbook, list = TRUE)$Name)
})

test_that("lalonde gives the expected match", {
  match <- lalonde_match()
  expected <- jsonlite::fromJSON(project_file("tests", "data", "expected.json"))$lalonde
  wanted <- expected$entire_number_with_fine_balance
  counts <- c("stratum", "treated", "controls", "ratio", "imbalance")
  expect_equal(match$strata[counts], wanted$strata[counts])
  expect_equal(match$strata$total_distance, wanted$strata$total_distance, tolerance = 1e-6)
  expect_equal(match$units$propensity[1:5], expected$propensity_first_five, tolerance = 1e-5)
})

test_that("designs are submitted apart and compared", {
  data <- study("lalonde")
  pair <- entirematch_submit(lalonde_formula, data, method = "fixed_ratio", ratio = 1)
  full <- entirematch_submit(lalonde_formula, data, method = "full")
  comparison <- quietly(entirematch_compare(pair = pair, full, paper = lalonde_match()))
  expect_equal(comparison$jobs$total_distance, c(21500.662649, 1562.143306, 610.2563), tolerance = 1e-6)
  expect_equal(unname(comparison$after[, "paper"]), lalonde_match()$balance$after_std_diff)
  expect_prints_document(comparison)
  expect_match(printed(comparison), "paper Entire number")
  expect_output(print(entirematch_status(full)), "succeeded")
})

test_that("supplied scores and distances give the paper's small example", {
  need_service()
  job <- jsonlite::fromJSON(project_file("examples", "small_example.job.json"))
  data <- as.data.frame(job$data)
  match <- quietly(entirematch(treated ~ drug_use, data,
    id = "student", propensity = data$score, pairs = as.data.frame(job$distance$pairs),
    max_controls = 3, fine_balance = "drug_use"
  ))
  expect_equal(match$strata$total_distance, c(10.5, 12.5, 5.9))
})

test_that("options reach the service as meant", {
  data <- study("lalonde")
  match <- quietly(entirematch(treat ~ age + I(age^2) + educ:race, data,
    fine_balance = ~ race + race * married, exact = ~nodegree, within = c(age = 5),
    caliper = FALSE, propensity = ~ age + race, diagnostics = "re74", standardize = "treated"
  ))
  spec <- match$provenance$spec
  expect_null(spec$distance$caliper)
  expect_equal(spec$design$fine_balance, list("race", c("race", "married")))
  expect_equal(spec$propensity$covariates, c("age", "race"))
  treated <- data[data$treat == 1, ]
  expect_equal(balance_of(match, "I(age^2)")$before_mean_treated, mean(treated$age^2))
  expect_equal(
    balance_of(match, "educ:race=black")$before_mean_treated,
    mean(treated$educ * (treated$race == "black"))
  )
  sets <- split(match_data(match), match_data(match)$subclass)
  expect_true(all(sapply(sets, function(set) {
    length(unique(set$nodegree)) == 1 && all(abs(outer(set$age[set$treat == 0], set$age[set$treat == 1], "-")) <= 5)
  })))
})

test_that("print, summary and plot show the match", {
  match <- lalonde_match()
  expect_prints_document(match)
  expect_true(all(c("race=black", "Mine") %in% drawn_text(match, main = "Mine")))
  expect_true("Propensity score" %in% drawn_text(match, "propensity"))
})

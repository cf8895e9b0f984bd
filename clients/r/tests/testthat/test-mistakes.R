# None of these needs a service.
few <- data.frame(treat = 0:1, age = 1:30, site = 1:3, time = 30:1)
unsent <- structure(
  list(id = "abc", data = few, units = data.frame(id = 1:30, treated = few$treat)),
  class = "entirematch"
)
refused <- function(code, words) expect_error(code, words, fixed = TRUE, class = "entirematch_invalid_argument")

test_that("what a formula would drop or reinterpret is refused", {
  refused(entirematch(treat ~ age + offset(time), few), "no use for offset(time)")
  refused(entirematch(treat ~ . + offset(time), few), "no use for offset(time)")
  refused(entirematch(treat ~ age | site, few), "`exact` or `cluster`")
  refused(entirematch(treat ~ age + age^2, few), "Write I(age^2)")
  refused(entirematch(treat ~ age, few, exact = time ~ site), "left side")
  refused(entirematch(treat ~ age, few, fine_balance = ~ site - age), "separate layers")
  refused(entirematch_effects(unsent, time ~ treat), "write ~ time")
  refused(entirematch_effects(unsent, ~ time - age), "write I(time - age)")
  refused(entirematch_effects(unsent, ~ time + offset(age)), "no use for offset(age)")
  refused(entirematch_effects(unsent, ~time, adjust_for = time ~ age), "left side")
})

test_that("a censored time is not two means", {
  skip_if_not_installed("survival")
  refused(entirematch_effects(unsent, ~ survival::Surv(time, treat)), "coxph")
  unsent$data$lasted <- survival::Surv(few$time, few$treat)
  refused(entirematch_effects(unsent, "lasted"), "coxph")
})

test_that("MatchIt's arguments are answered with ours", {
  refused(entirematch(treat ~ age, few, caliper = c(age = 2)), "within = c(age = 2)")
  refused(entirematch(treat ~ age, few, caliper = c(0.1, age = 2)), "within = c(age = 2)")
  refused(entirematch(treat ~ age, few, caliper = TRUE), "must be a width")
  refused(entirematch(treat ~ age, few, replace = TRUE), "See `common_support`")
  refused(entirematch(treat ~ age, few, reading = -99), "must name its parts")
  refused(summary(unsent, addlvariables = ~time), "`diagnostics`")
  refused(summary(unsent, FALSE), "no use for")
  refused(plot(unsent, "propensity", which.xs = "age"), "no argument `which.xs`")
  refused(plot(unsent, "propensity", threshold = 0.2), "`threshold`")
  refused(entirematch_report(unsent, "report.pdf"), ".docx")
  refused(entirematch_report(unsent, "report.html", template = "firm.docx"), "`template` is for Word")
  refused(entirematch_report(unsent, "report.docx", template = tempfile()), "file that exists")
  refused(entirematch(treat ~ as.character(age), few), "numbers as text")
})

test_that("options are named as R names them, and the user's words are left alone", {
  expect_equal(
    respell('Column "`design.x`" is in `design.exact`. Set `propensity.model`, or `reading.missing`.'),
    'Column "`design.x`" is in `exact`. Set `propensity_model`, or `reading$missing`.'
  )
  expect_equal(respell("Set `toy.size` to `auto`, and see plan.csv."), "Set `toy$size` to `auto`, and see plan.csv.")
})

test_that("balance before matching is MatchIt's, on MatchIt's scale", {
  skip_if_not_installed("MatchIt")
  formula <- treat ~ age + educ + re74
  theirs <- summary(MatchIt::matchit(formula, MatchIt::lalonde, method = NULL))$sum.all[-1, ]
  ours <- entirematch_balance(formula, MatchIt::lalonde, standardize = "treated")
  expect_equal(unname(as.matrix(ours[-1])), unname(theirs[, c(1:4, 6)]))
  expect_output(print(ours), "age +25.816 +28.030 +-0.309")
})

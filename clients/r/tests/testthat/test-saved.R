# Each file holds a match `m` of the Lalonde study and its analysis `e`, as the package of that
# stored format saved them. The files are never written again.
for (format in 1:3) {
  test_that(paste("a match and an analysis that were saved at format", format, "open whole"), {
    need_service()
    saved <- readRDS(project_file("tests", "data", "stored", paste0("r-objects-", format, ".rds")))
    effects <- saved$e
    reported <- if (format == 1) effects$effect else effects$corrected
    expect_equal(unname(coef(effects)), reported$estimate)
    expect_equal(generics::tidy(effects)$conf.low, reported$lower)
    expect_equal(generics::glance(effects)$estimand, "ATT")
    expect_match(printed(effects), sprintf("re78 [a-z]+ %.3f %.3f", reported$estimate[[1]], reported$lower[[1]]))
    expect_match(printed(summary(effects)), "Every estimate.* adjusted ")
    expect_true("re78" %in% drawn_text(effects))
    expect_true("race=black" %in% drawn_text(saved$m))
    expect_match(printed(summary(saved$m)), "185 117 429 205.* race=black 1.636 0.044.*Strata")
    for (x in saved[c("m", "e")]) {
      for (text in x$warnings$message) expect_match(printed(x), text, fixed = TRUE)
    }
  })
}

test_that("a match that an earlier package fetched from today's service prints", {
  match <- lalonde_match()
  match$document <- get_json(connection(), job_path(match, "/result"))$document
  expect_match(printed(match), "race=black 1.636.*69 of 185")
})

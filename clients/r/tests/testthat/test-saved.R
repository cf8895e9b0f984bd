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
    expect_output(print(effects), paste0("re78 \\* +", sprintf("%.3f", reported$estimate[[1]]), ".*Sets lost"))
    expect_output(print(summary(saved$m)), "Treated matched")
    expect_equal(any(grepl("As precise as", printed(saved$m))), format > 1)
  })
}

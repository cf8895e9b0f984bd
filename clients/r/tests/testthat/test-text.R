test_that("all printing goes through the function that makes text safe", {
  functions <- Filter(is.function, as.list(asNamespace("entirematch")))
  prints <- function(f) any(all.names(body(f)) %in% c("cat", "writeLines", "print"))
  expect_setequal(names(Filter(prints, functions)), "say")
})

test_that("a right-to-left name is marked once, at its end, and bad bytes are no obstacle", {
  name <- "\u05e9\u05db\u05e8 \u05e0\u05d8\u05d5"
  expect_identical(visible(visible(paste(name, "132"))), paste0(name, "\u200e 132"))
  expect_match(visible("caf\xe9\033"), "^caf.+<U\\+001B>$")
})

test_that("users' text cannot reorder a line or steer the terminal", {
  hostile <- function(text) paste0(text, "\u202e\u001b[2J")
  expect_safe <- function(text) {
    expect_match(toString(text), "<U+001B>", fixed = TRUE)
    expect_false(any(grepl("[\u202e\u001b]", text)))
  }
  d <- programs()
  d$program[d$took] <- hostile("up")
  d$old <- ifelse(d$old == 1, hostile("old"), "young")
  d[[hostile("days")]] <- d$days
  match <- quietly(entirematch(program ~ old + x, d, control_value = "none"))
  effects <- quietly(entirematch_effects(match, hostile("days"), by = ~old, survival = list(event = "ended")))
  expect_true(hostile("up") %in% effects$estimates$arm)
  for (x in list(summary(match), effects, entirematch_balance(took ~ old, d))) expect_safe(printed(x))
  expect_safe(printed(quietly(entirematch_compare(match))))
  expect_safe(capture_warnings(warn_of(data.frame(code = hostile("up")), "match")))

  expect_safe(conditionMessage(expect_error(drawn(match, arm = "nope"))))
  expect_safe(drawn_text(match, arm = hostile("up")))
  expect_safe(drawn_text(effects, arm = hostile("up")))
  expect_safe(drawn_text(effects, "estimates"))
})

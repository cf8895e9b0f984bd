# The project's test suite starts a service and sets these. See tests/clients/test_r_client.py there.
need_service <- function() {
  skip_if(Sys.getenv("ENTIREMATCH_TEST_ROOT") == "", "needs a live service")
}

project_file <- function(...) file.path(Sys.getenv("ENTIREMATCH_TEST_ROOT"), ...)

study <- function(name) {
  need_service()
  utils::read.csv(project_file("examples", paste0(name, ".csv")))
}

quietly <- function(code) suppressWarnings(code, classes = "entirematch_warning")

lalonde_formula <- treat ~ age + educ + race + married + nodegree + re74 + re75

lalonde_match <- local({
  kept <- NULL
  function() {
    if (is.null(kept)) {
      data <- study("lalonde")
      kept <<- quietly(entirematch(lalonde_formula, data, id = "id", fine_balance = ~ race:nodegree, common_support = "subset"))
    }
    kept
  }
})

balance_of <- function(match, covariate) match$balance[match$balance$covariate == covariate, ]

programs <- function(n = 240) {
  need_service()
  set.seed(1)
  d <- data.frame(x = rnorm(n), old = rep(0:1, n / 2), program = sample(c("none", "none", "+advice", "007"), n, TRUE))
  d$y <- d$x + 2 * (d$program == "007") + rnorm(n)
  d$days <- ceiling(rexp(n, ifelse(d$program == "none", 0.02, 0.01)))
  d$ended <- factor(runif(n) < 0.8, labels = c("censored", "died"))
  d$took <- d$program == "007"
  d
}

printed <- function(x) squeezed(capture.output(print(x)))

squeezed <- function(text) trimws(gsub("\\s+", " ", paste(text, collapse = " ")))

occurrences <- function(words, text) sum(gregexpr(words, text, fixed = TRUE)[[1]] > 0)

# A block's words in the order that they are read, which for a table is by row.
words_of <- function(block) {
  if (block$type != "table") return(respell(c(block$lead, block$text)))
  columns <- sapply(block$columns, function(column) c(column$heading, unlist(column$cells)))
  c(block$text, t(columns))
}

# Where nothing wraps, print() and summary() show their blocks word for word, and nothing else.
expect_prints_document <- function(x) {
  local_reproducible_output(width = 5000, unicode = TRUE)
  blocks <- Filter(function(block) block$type != "plot", x$document$blocks)
  title <- c(x$document$title, sprintf("(job %s)", x[["id"]]))
  expected <- function(blocks) squeezed(visible(c(title, unlist(lapply(blocks, words_of)))))
  shown <- function(x) {
    lines <- grep("^[-=~ ]*$", capture.output(print(x)), value = TRUE, invert = TRUE)
    squeezed(sub("^(-|Passed:|Note:|Warning:|Failed:) ", "", lines))
  }
  expect_identical(shown(x), expected(Filter(function(block) !block$detail, blocks)))
  expect_identical(shown(summary(x)), expected(blocks))
}

# The arguments of every graphics call that plot() makes, by the name of its routine.
drawn <- function(...) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  plot(...)
  calls <- lapply(grDevices::recordPlot()[[1]], function(step) as.list(step[[2]]))
  routines <- vapply(calls, function(call) if (is.list(call[[1]])) call[[1]]$name else "", "")
  stats::setNames(lapply(calls, `[`, -1), routines)
}

drawn_text <- function(...) unname(rapply(drawn(...), identity, "character"))

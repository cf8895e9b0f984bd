# None of these needs a service.
column <- function(heading, cells, align = "right", minor = FALSE) {
  list(heading = heading, align = align, minor = minor, cells = as.list(cells))
}

holding <- function(...) {
  structure(list(document = list(title = "Title", blocks = list(...))), class = "entirematch_effects")
}

in_full <- function(x) structure(x, class = "summary.entirematch")

test_that("a narrow console wraps words, and only a short print gives up minor columns", {
  x <- holding(
    new_block("table", "Effects", columns = list(
      column("Outcome", c("Earnings in the year after training", "Work"), "left"),
      column("Standard error", c("779", "0.05"), minor = TRUE),
      column("95% interval", c("-317 to 2,771", "0 to 1"))
    )),
    new_block("plot", "A caption."),
    new_block("novel", "Its text."),
    new_block("paragraph", "A detail.", lead = "", style = "item", detail = TRUE)
  )
  local_reproducible_output(width = 40)
  expect_identical(capture.output(print(x)), c(
    "Title", "=====", "",
    "Effects",
    "Outcome                     95% interval",
    "-------------------------  -------------",
    "Earnings in the year       -317 to 2,771",
    "after training",
    "Work                              0 to 1",
    "", "Its text."
  ))
  lines <- capture.output(print(in_full(x)))
  expect_lte(max(nchar(lines)), 40)
  expect_match(squeezed(lines), "Work 0.05 Outcome 95% interval .* Work 0 to 1 Its text. - A detail.$")
})

test_that("a minus is a minus in any locale", {
  old <- Sys.getlocale("LC_CTYPE")
  on.exit(Sys.setlocale("LC_CTYPE", old))
  Sys.setlocale("LC_CTYPE", "C")
  expect_match(printed(holding(new_block("paragraph", "\u201cPay\u201d is \u22121."))), '"Pay" is -1.', fixed = TRUE)
})

test_that("R Markdown gets real tables, in which users' text stays text", {
  skip_if_not_installed("rmarkdown")
  skip_if_not(rmarkdown::pandoc_available())
  odd <- "1. <b>x</b> *a* | $y$ \\input{z} [l](u) @k -- &amp;\n\n# h"
  x <- holding(
    new_block("table", odd, columns = list(column(odd, odd, "left"), column("\u0393", "\u22121.5"))),
    new_block("check", paste(odd, "Set `design.method`."), lead = odd, severity = "failed"),
    new_block("paragraph", odd, lead = "", style = "plain", detail = TRUE)
  )
  source <- tempfile(fileext = ".Rmd")
  writeLines(c("---", "title: A study", "---", "```{r, echo = FALSE}", "x", "in_full(x)", "```"), source)
  knitted <- function(format) squeezed(readLines(rmarkdown::render(source, format, quiet = TRUE), encoding = "UTF-8"))

  html <- knitted(rmarkdown::html_fragment())
  expect_equal(occurrences("<table", html), 2)
  expect_equal(occurrences("1. &lt;b&gt;x&lt;/b&gt; *a* | $y$ \\input{z} [l](u) @k -- &amp;amp; # h", html), 11)
  expect_equal(occurrences("Set <code>method</code>.", html), 2)

  latex <- knitted(rmarkdown::latex_fragment())
  expect_equal(occurrences("\\begin{longtable}", latex), 2)
  expect_equal(occurrences("\\input", latex), 0)
  expect_equal(occurrences("\\ensuremath{-}1.5", latex), 2)
})

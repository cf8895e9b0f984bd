# A document's blocks as Markdown, for knitr.

# Common symbols that pdflatex, R Markdown's default, does not know.
LATEX_SYMBOLS <- c("-", "\\Gamma", "\\chi", "\\infty", "\\le", "\\ge")
names(LATEX_SYMBOLS) <- c("\u2212", "\u0393", "\u03c7", "\u221e", "\u2264", "\u2265")

PUNCTUATION <- "[!-+\\-/:-@\\[-`{-~]|\\.(?!\\d)"
OPTION_NAME <- "`[a-z][\\w$.]*`"
PAGE_WIDTH <- 80

knit_result <- function(x, ...) knit_blocks(x, blocks_of(x))

knit_blocks <- function(x, blocks) {
  # Markdown would be no text in an .Rnw or .Rhtml file.
  if (!identical(knitr::opts_knit$get("out.format"), "markdown")) return(knitr::normal_print(x))
  markdown <- paste(vapply(blocks, markdown_of, ""), collapse = "\n\n")
  if (knitr::is_latex_output()) markdown <- with_latex_symbols(markdown)
  knitr::asis_output(paste0("\n\n", markdown, "\n\n"))
}

markdown_of <- function(block) {
  if (block$type == "table") return(markdown_table(block))
  # A real heading would enter the outline of the user's own document.
  if (block$type == "heading") return(bold(escaped(block$text)))
  lead <- paste(if (block$type == "check") severity_of(block), block$lead %||% "")
  trimws(paste(if (is_item(block)) "-", bold(prose(lead)), prose(block$text)))
}

markdown_table <- function(block) {
  columns <- lapply(block$columns, function(column) {
    column$cells <- as.character(column$cells)
    column
  })
  # pandoc shares out the page by the lengths of these rules.
  rules <- strrep("-", fitted_widths(columns, PAGE_WIDTH) + 2)
  lines <- Map(function(column, rule) {
    rule <- if (column$align == "right") paste0(rule, ":") else paste0(":", rule)
    c(escaped(column$heading), rule, escaped(column$cells))
  }, columns, rules)
  rows <- paste0("|", do.call(paste, c(lines, sep = "|")), "|")
  caption <- if (nzchar(block$text)) c("", paste("Table:", escaped(block$text)))
  paste(c(rows, caption), collapse = "\n")
}

bold <- function(markdown) if (nzchar(markdown)) paste0("**", markdown, "**") else ""

prose <- function(text) escaped(respell(text), paste0(OPTION_NAME, "(*SKIP)(*F)|", PUNCTUATION))

# By number, since in R Markdown a backslash before a bracket starts a formula.
escaped <- function(text, pattern = PUNCTUATION) {
  text <- on_one_line(text)
  found <- gregexpr(pattern, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), function(marks) {
    sprintf("&#%d;", vapply(marks, utf8ToInt, 0L))
  })
  text
}

with_latex_symbols <- function(markdown) {
  for (symbol in names(LATEX_SYMBOLS)) {
    raw <- sprintf("`\\ensuremath{%s}`{=latex}", LATEX_SYMBOLS[[symbol]])
    markdown <- gsub(symbol, raw, markdown, fixed = TRUE)
  }
  markdown
}

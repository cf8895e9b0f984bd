# print() and summary(). The service puts results into words, as a document that each object keeps.

# Unsimplified, or jsonlite would take cells such as "Inf" for numbers.
read_document <- function(response, path = "document") parse_json(response, simplify = FALSE)[[path]]

document_of <- function(x) if (is_earlier(x)) document_of_saved(x) else x$document

# The blocks to show of an object, under its title. Only a summary shows details.
blocks_of <- function(x) {
  document <- document_of(x)
  blocks <- Filter(function(block) is_summary(x) || !block$detail, document$blocks)
  blocks <- Filter(function(block) block$type != "plot", blocks)
  title <- paste0(document$title, sprintf(" (job %s)", x[["id"]]))
  c(list(new_block("heading", title, level = 0)), blocks)
}

is_summary <- function(x) inherits(x, "summary.entirematch")

print_result <- function(x, ...) {
  print_blocks(blocks_of(x), every_column = is_summary(x))
  invisible(x)
}

summary.entirematch <- function(object, ...) {
  refuse_extra("summary()", ..., .advice = c(
    standardize = "Choose the standard deviation with `standardize` in entirematch().",
    addlvariables = "Name further columns with `diagnostics` in entirematch().",
    interactions = "For interactions and squares, use cobalt::bal.tab(int = TRUE).",
    un = "Balance before matching is always shown."
  ))
  summary_of(object, c("summary", "balance", "strata", "fine_balance"))
}

summary.entirematch_effects <- function(object, ...) {
  refuse_extra("summary()", ...)
  summary_of(upgraded(object), "estimates")
}

summary.entirematch_comparison <- function(object, ...) {
  refuse_extra("summary()", ...)
  summary_of(object, c("jobs", "before", "after"))
}

summary_of <- function(object, parts) {
  kept <- object[intersect(c("id", parts, "warnings"), names(object))]
  kept$document <- document_of(object)
  structure(kept, class = "summary.entirematch")
}

new_block <- function(type, text, ..., detail = FALSE) list(type = type, text = text, detail = detail, ...)

# A data frame as a table, for the few that R makes itself.
table_block <- function(title, table, digits = 3, detail = FALSE) {
  columns <- Map(function(heading, values) {
    cells <- if (is.double(values)) fixed(values, digits) else as.character(values)
    align <- if (is.numeric(values)) "right" else "left"
    list(heading = heading, align = align, minor = FALSE, cells = replace(cells, is.na(values), ""))
  }, names(table), table)
  new_block("table", title, columns = unname(columns), detail = detail)
}

# With no sign on what rounds to zero.
fixed <- function(x, digits) sub("^-([0.]+)$", "\\1", formatC(x, digits = digits, format = "f"))

severity_of <- function(check) sub("^(.)(.*)", "\\U\\1\\E\\2:", check$severity, perl = TRUE)

is_item <- function(block) identical(block$style, "item")

# A document's blocks as lines for the console.

GUTTER <- "  "
# Of the title, and of the two levels of heading.
UNDERLINES <- c("=", "-", "~")
# Words are wrapped no narrower than this, while a table has minor columns to give up.
COMFORTABLE_WIDTH <- 20

print_blocks <- function(blocks, every_column = TRUE) {
  previous <- NULL
  for (block in blocks) {
    is_in_list <- is_item(block) && is_item(previous)
    if (!is.null(previous) && !is_in_list) say("\n")
    say(sprintf("%s\n", lines_of(block, getOption("width"), every_column)))
    previous <- block
  }
}

lines_of <- function(block, room, every_column) {
  if (block$type == "table") return(table_lines(block, room, every_column))
  if (block$type == "heading") {
    lines <- wrapped(for_console(block$text), room)
    return(c(lines, strrep(UNDERLINES[[block$level + 1]], width_of(lines))))
  }
  text <- for_console(respell(paste(block$lead, block$text)))
  if (block$type == "check") return(hanging(paste(severity_of(block), text), room))
  if (is_item(block)) hanging(paste("-", text), room) else wrapped(text, room)
}

hanging <- function(text, width) strwrap(text, width + 1, exdent = 2)

table_lines <- function(block, room, every_column) {
  columns <- lapply(block$columns, function(column) {
    column$heading <- for_console(column$heading)
    column$cells <- for_console(unlist(column$cells))
    column
  })
  for (last in rev(seq_along(columns))) {
    if (every_column || fits(least_widths(columns), room)) break
    if (columns[[last]]$minor) columns <- columns[-last]
  }
  title <- if (nzchar(block$text)) wrapped(for_console(block$text), room)
  c(title, column_lines(columns, room))
}

# Columns that find no room follow below, beside the first again.
column_lines <- function(columns, room) {
  ends <- cumsum(least_widths(columns) + nchar(GUTTER))
  later <- which(ends - nchar(GUTTER) > room & seq_along(columns) > 2)
  if (length(later)) {
    return(c(column_lines(columns[-later], room), "", column_lines(columns[c(1, later)], room)))
  }
  widths <- fitted_widths(columns, room)
  aligns <- vapply(columns, `[[`, "", "align")
  headings <- vapply(columns, `[[`, "", "heading")
  rows <- lapply(seq_along(columns[[1]]$cells), function(row) {
    row_lines(lapply(columns, function(column) column$cells[[row]]), widths, aligns)
  })
  rule <- paste(strrep("-", widths), collapse = GUTTER)
  header <- if (any(nzchar(headings))) c(row_lines(headings, widths, aligns), rule)
  c(header, unlist(rows))
}

row_lines <- function(cells, widths, aligns) {
  cells <- Map(wrapped, cells, widths)
  height <- max(lengths(cells))
  padded <- Map(function(lines, width, align) {
    lines <- c(lines, character(height - length(lines)))
    padding <- strrep(" ", pmax(0, width - nchar(lines, "width")))
    if (align == "right") paste0(padding, lines) else paste0(lines, padding)
  }, cells, widths, aligns)
  trimws(do.call(paste, c(unname(padded), sep = GUTTER)), "right")
}

# Headings and words may wrap. Figures never do.
least_widths <- function(columns) {
  vapply(columns, function(column) {
    words <- unlist(strsplit(c(column$heading, column$cells), " ", fixed = TRUE))
    unwrapped <- width_of(column$cells)
    max(width_of(words), if (column$align == "right") unwrapped else min(unwrapped, COMFORTABLE_WIDTH))
  }, 0)
}

# Headings wrap before cells do, and the column with the most to spare gives way first.
fitted_widths <- function(columns, room) {
  least <- least_widths(columns)
  of_cells <- pmax(least, vapply(columns, function(column) width_of(column$cells), 0))
  widths <- pmax(of_cells, vapply(columns, function(column) width_of(column$heading), 0))
  for (i in order(of_cells - widths)) {
    if (!fits(widths, room)) widths[[i]] <- of_cells[[i]]
  }
  while (!fits(widths, room) && any(widths > least)) {
    loosest <- which.max(widths - least)
    widths[[loosest]] <- widths[[loosest]] - 1
  }
  widths
}

fits <- function(widths, room) sum(widths + nchar(GUTTER)) - nchar(GUTTER) <= room

width_of <- function(text) max(0, nchar(text, "width"))

wrapped <- function(text, width) if (width_of(text) <= width) text else strwrap(text, width + 1)

# Escapes are made before widths are measured. Outside UTF-8, R would write a minus as <U+2212>.
for_console <- function(text) {
  if (!l10n_info()$`UTF-8`) {
    text <- gsub("[\u2212\u2013]", "-", text)
    text <- chartr("\u2019\u201c\u201d", "'\"\"", text)
  }
  enc2native(on_one_line(text))
}

on_one_line <- function(text) trimws(gsub("\n", " ", visible(text), fixed = TRUE))

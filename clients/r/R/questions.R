# The service's questions, with each choice as the arguments to add to the call.

# `request` is the one that was refused, and `known` has the options that it could have had.
question_lines <- function(question, request, known) {
  choices <- lapply(question$choices, function(choice) {
    arguments <- toString(arguments_for(choice$set, request, known))
    c(paste0("  For \"", choice$label, "\", add:"), paste0("    ", arguments))
  })
  c(paste("*", respell(question$text)), unlist(choices))
}

# An argument named by its whole path, as in reading.decimal, is merged into its section, and may be
# repeated. Any other takes the place of the user's, so it repeats what that gave.
arguments_for <- function(change, request, known, section = NULL) {
  unlist(Map(function(key, value) {
    path <- paste(c(section, key), collapse = ".")
    if (is_object(value) && identical(known[[path]]$type, "section")) return(arguments_for(value, NULL, known, path))
    paste(path, "=", as_code(merged(request[[key]], value)))
  }, names(change), change), use.names = FALSE)
}

# Parsed JSON as R code that is sent as the same JSON. NA is sent as null, where NULL would be left out.
as_code <- function(x, in_array = FALSE) {
  if (is.null(x)) return("NA")
  if (is.character(x)) return(string_code(x))
  if (!is.list(x)) return(as.character(x))
  if (!length(x)) return("character()")
  items <- vapply(x, as_code, "", in_array = !is_object(x))
  if (is_object(x)) items <- paste(vapply(names(x), name_code, ""), "=", items)
  modes <- unique(vapply(x, mode, ""))
  is_vector <- !is_object(x) && !in_array && length(modes) == 1 && modes != "list"
  if (is_vector && length(items) == 1) return(items)
  paste0(if (is_vector) "c(" else "list(", toString(items), ")")
}

name_code <- function(name) {
  is_plain <- grepl("^[A-Za-z0-9._]+$", name, perl = TRUE) && name == make.names(name) && !startsWith(name, ".")
  if (is_plain) name else string_code(name)
}

# With escapes, where printing would change the text.
string_code <- function(text) {
  characters <- strsplit(enc2utf8(text), "")[[1]]
  is_changed <- visible(characters) != characters | characters == "\n" | enc2native(characters) != characters
  characters <- sub("([\"\\\\])", "\\\\\\1", characters)
  characters[is_changed] <- sprintf("\\U{%04x}", vapply(characters[is_changed], utf8ToInt, 0L))
  paste0("\"", paste(characters, collapse = ""), "\"")
}

# Errors and warnings, options as R spells them, and users' text made safe to print.

# The service names options by their place in its spec. These are the ones that R names otherwise.
ARGUMENTS <- c(
  treatment = "formula", covariates = "formula",
  propensity.column = "propensity", propensity.covariates = "propensity",
  propensity.model = "propensity_model",
  diagnostics.covariates = "diagnostics"
)
# A marked name. What stands in double quotes is the user's own text.
MARKED <- '(?:"[^"]*"|\u201c[^\u201d]*\u201d)(*SKIP)(*F)|`\\K[a-z_.]+(?=`)'

FROM_MATCHIT <- c(
  distance = "Use `metric` for the distance, and `propensity` or `propensity_model` for the score.",
  link = "For a caliper on the logit, use caliper = list(width = 0.2, scale = \"logit\").",
  std.caliper = "For the score's own units, use caliper = list(width = 0.05, units = \"score\").",
  mahvars = "The distance uses the formula's covariates; give the score's own with `propensity`.",
  replace = "By default, a control serves several treated units where controls are short. See `common_support`.",
  discard = "Use common_support = \"trim\".",
  s.weights = "Use `weights`.",
  min.controls = "Use `min_controls`.",
  max.controls = "Use `max_controls`.",
  m.order = "The match is optimal, so the order does not matter.",
  verbose = "Use `progress`."
)

# Control characters but the newline, and the marks that reorder or break a line.
UNSAFE <- "[\u0001-\u0009\u000b-\u001f\u007f-\u009f\u2028-\u202e\u2066-\u2069]"
RIGHT_TO_LEFT <- "[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
# A name of several words is one run, since a mark between them would reverse their order.
RUN <- paste0("(", RIGHT_TO_LEFT, "(?:[- _.'\u200c\u200d]?", RIGHT_TO_LEFT, ")*)\u200e?")

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

# Every error has the class entirematch_error, and entirematch_<code> before it.
fail <- function(code, ..., fields = list()) {
  # R would cut the message at 1000 bytes, which a few questions exceed.
  old <- options(warning.length = 8170)
  on.exit(options(old))
  stop(structure(
    c(list(message = visible(paste0(...)), call = NULL, code = code), fields),
    class = c(paste0("entirematch_", code), "entirematch_error", "error", "condition")
  ))
}

misuse <- function(...) fail("invalid_argument", ...)

# For methods whose generic has `...`, which would otherwise swallow a mistake.
refuse_extra <- function(caller, ..., .advice = NULL) {
  if (!...length()) return()
  name <- names(substitute(list(...)))[2] %||% ""
  if (!nzchar(name)) misuse(caller, " was given an argument that it has no use for.")
  misuse(caller, " has no argument `", name, "`.", if (name %in% names(.advice)) paste0(" ", .advice[[name]]))
}

# A script may never print its result, so R is warned. The words are left to print(), to be read once.
warn_of <- function(warnings, subject) {
  if (!NROW(warnings)) return()
  count <- if (nrow(warnings) == 1) "a warning" else paste(nrow(warnings), "warnings")
  message <- sprintf("The %s has %s, which print() shows: %s.", subject, count, toString(unique(warnings$code)))
  warning(structure(
    list(message = visible(message), call = NULL, warnings = warnings),
    class = c("entirematch_warning", "warning", "condition")
  ))
}

# `ask` gives the lines of a question.
fail_with_problem <- function(response, ask) {
  status <- httr2::resp_status(response)
  problem <- tryCatch(parse_json(response, simplify = FALSE), error = function(e) NULL)
  if (!is.list(problem) || is.null(problem$code)) {
    fail("http_error", "The server answered with HTTP status ", status,
      ". Check that the URL is that of an entirematch service.",
      fields = list(status = status)
    )
  }
  errors <- lapply(problem$errors, unlist)
  messages <- as.character(unlist(errors))
  lines <- sprintf("* %s: %s", rep(argument_of(names(errors)), lengths(errors)), respell(messages))
  is_asked <- Reduce(function(found, question) found | startsWith(messages, question$text), problem$questions, logical(length(messages)))
  lines <- c(lines[!is_asked], unlist(lapply(problem$questions, ask)))
  text <- respell(problem$detail)
  if (length(lines)) text <- paste(c("The service refused the request.", lines), collapse = "\n")
  if (status == 401) text <- paste(text, "In R, set ENTIREMATCH_API_KEY or pass `key`.")
  fail(problem$code, text,
    fields = list(status = status, errors = errors, questions = problem$questions, request_id = problem$request_id)
  )
}

# A plain list is a section of the spec, as in distance = list(metric = "mahalanobis").
refuse_matchit_arguments <- function(options) {
  for (name in intersect(names(options), names(FROM_MATCHIT))) {
    if (inherits(options[[name]], "list")) next
    misuse("entirematch() has no argument `", name, "`. ", FROM_MATCHIT[[name]])
  }
}

argument_of <- function(paths) {
  vapply(as.character(paths), function(path) {
    if (path %in% names(ARGUMENTS)) return(ARGUMENTS[[path]])
    path <- sub("^(design|distance|diagnostics)\\.", "", path)
    gsub(".", "$", path, fixed = TRUE)
  }, "", USE.NAMES = FALSE)
}

respell <- function(messages) {
  if (!length(messages)) return(messages)
  found <- gregexpr(MARKED, messages, perl = TRUE)
  regmatches(messages, found) <- lapply(regmatches(messages, found), argument_of)
  messages
}

respell_warnings <- function(warnings) {
  if (NROW(warnings)) warnings$message <- respell(warnings$message)
  warnings
}

# Users' text, made safe to print or plot. Data frames keep it exact.
visible <- function(text) {
  text <- iconv(enc2utf8(as.character(text)), "UTF-8", "UTF-8", sub = "byte")
  for (found in unique(unlist(regmatches(text, gregexpr(UNSAFE, text, perl = TRUE))))) {
    text <- gsub(found, sprintf("<U+%04X>", utf8ToInt(found)), text, fixed = TRUE)
  }
  # A left-to-right mark after Hebrew or Arabic keeps the figures that follow in their order.
  gsub(RUN, "\\1\u200e", text, perl = TRUE)
}

say <- function(...) cat(visible(c(...)), sep = "")

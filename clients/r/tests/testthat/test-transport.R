# See tests/clients/relay.py in the project.
relay <- function(path = "") paste0(Sys.getenv("ENTIREMATCH_TEST_RELAY_URL"), path)

with_proxy <- function(code, allow_http = "") {
  new <- c(http_proxy = relay(), ALL_PROXY = relay(), no_proxy = "", NO_PROXY = "", ENTIREMATCH_ALLOW_HTTP = allow_http)
  old <- Sys.getenv(names(new))
  on.exit(do.call(Sys.setenv, as.list(old)))
  do.call(Sys.setenv, as.list(new))
  code
}

test_that("an address that could leak the key is refused, a saved one too", {
  with_proxy(allow_http = "false", {
    for (host in c("match.invalid", "localhost:80@match.invalid", "127.0.0.1.invalid", "127.0.0.256", "match.invalid/@localhost")) {
      saved <- list(id = "abc", url = paste0("HTTP://", host))
      expect_error(connection(key = "key", job = saved), "https://.*ENTIREMATCH_ALLOW_HTTP=true")
    }
    expect_error(connection("http://match.invalid\\@localhost", "key"), "not an address")
    expect_error(connection("match.invalid:8000", ""), "Write https://match.invalid:8000")
    expect_error(connection("localhost:8000", ""), "Write http://localhost:8000")
    expect_equal(connection("http://match.invalid", "")$key, "")
    for (url in c("https://match.invalid", "http://127.8.9.10", "http://[::1]:8000", "http://[0:0:0:0:0:0:0:1]")) {
      expect_equal(connection(url, "key")$url, url)
    }
  })
})

test_that("this machine is never reached through a proxy, and no redirect is followed", {
  job <- lalonde_match()
  url <- sub("http://127.0.0.1", "HTTP://me@LocalHost", job$url)
  # The relay would have given the job a date.
  said <- capture_messages(match <- with_proxy(quietly(entirematch_fetch(job, url = url))))
  expect_false(any(grepl("erase", said)))
  expect_error(entirematch_status(job, url = relay("/moved")), "redirects to /v1/jobs/", class = "entirematch_error")
})

test_that("plain HTTP on request, a broken download, and the date of erasure", {
  job <- lalonde_match()
  erasure <- "The service will erase this job on 2031-06-30. A new analysis renews it."
  with_proxy(allow_http = "true", {
    said <- capture_messages({
      match <- quietly(entirematch_fetch(job, url = "http://match.invalid"))
      effects <- quietly(entirematch_effects(match, ~age))
    })
    status <- entirematch_status(match)
  })
  expect_length(grep("trying again", said), 2)
  expect_identical(match[c("units", "covs")], job[c("units", "covs")])
  expect_length(grep(erasure, said, fixed = TRUE), 2)
  expect_match(printed(status), erasure, fixed = TRUE)
})

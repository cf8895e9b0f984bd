test_that("a panel's matched data give the service's effect in a regression of changes", {
  castle <- study("castle")[550:1, ]
  castle$first_treat[castle$first_treat == 0] <- Inf
  panel <- list(time = "year", start = ~first_treat, history = c(l_homicide = 2), controls = "not_yet", follow_up = 2)
  match <- quietly(entirematch(~poverty, castle, id = "sid", panel = panel, method = "full"))
  expect_prints_document(match)
  expect_equal(dim(match$covs), c(nrow(match$units), 3))
  expect_equal(update(match, . ~ . + l_income, evaluate = FALSE)$formula, quote(~ poverty + l_income))

  # l_motor was never sent with the match.
  effects <- quietly(entirematch_effects(match, ~ l_motor + l_homicide))
  d <- match_data(match)
  d$change <- d$l_motor - ave(d$l_motor * (d$event_time == -1), d$sid, d$cohort, FUN = sum)
  slope <- function(times) coef(lm(change ~ treated, d[d$event_time %in% times, ], weights = weights))[["treated"]]
  tidied <- subset(generics::tidy(effects, type = "matched"), outcome == "l_motor")
  expect_equal(slope(0:2), coef(effects, "matched")[["l_motor"]])
  expect_equal(vapply(tidied$time[-1], slope, 0), tidied$estimate[-1])
  response <- call_service(connection(), job_path(match, "/matched.csv"))
  keys <- c("sid", "year", "treated", "cohort", "event_time")
  expect_equal(d[keys], utils::read.csv(text = httr2::resp_body_string(response))[keys])

  expect_equal(rownames(vcov(effects)), c("l_motor", "l_homicide"))
  expect_setequal(effects$cohort_estimates$cohort, match$panel$cohorts$cohort)
  expect_prints_document(effects)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(match, "starts"))
  expect_silent(plot(effects, outcome = "l_homicide"))
  expect_error(plot(lalonde_match(), "starts"), "with `panel`")
  expect_error(match_data(match, castle[c(1, 1:550), ]), "one row for each unit and period")
  expect_error(match_data(match, transform(castle, year = year + 1)), "only the match's periods")
  expect_error(match_data(match, transform(castle, cohort = 1)), "`cohort =`")
})

test_that("a panel of dates takes a later table, and needs no formula", {
  castle <- study("castle")
  dated <- function(year) as.Date(ISOdate(replace(year, year == 0, NA), 7, 1))
  data <- with(castle, data.frame(state = paste0("s", sid), day = dated(year), from = dated(first_treat), poverty))
  panel <- list(time = "day", start = "from", history = c(poverty = 1))
  job <- entirematch_submit(data = data, id = "state", panel = panel)
  match <- quietly(entirematch_fetch(job$id, data))
  later <- cbind(data[c("state", "day")], y = castle$l_homicide)[550:1, ]
  effects <- quietly(entirematch_effects(match, "y", later))
  d <- match_data(match, later)
  expect_equal(d$day == d$cohort, d$event_time == 0)
  d$change <- d$y - ave(d$y * (d$event_time == -1), d$state, d$cohort, FUN = sum)
  fit <- lm(change ~ treated, d[d$event_time >= 0, ], weights = weights)
  expect_equal(coef(fit)[["treated"]], effects$effect$estimate)
  expect_error(entirematch_effects(match, "y", later[-2]), "no column `day`")
})

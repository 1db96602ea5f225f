test_that("settings become flags", {
  expect_identical(
    flags(
      population = c(town = 1e6), completeness = 310 / 365, start = as.Date("1918-09-01"),
      drift = TRUE, retry = FALSE, strict = FALSE, end = NULL, missing = "-",
      fix = c("boost[65+]" = 5), age_groups = c("0-4", "5+"),
      intervention = list(as.Date(c("1918-10-03", "1918-10-27")))
    ),
    c(
      "--population=1000000", "--completeness=0.84931506849315064", "--start=1918-09-01",
      "--drift", "--no-retry", "--missing=-", "--fix=boost[65+]=5", "--age-groups=0-4,5+",
      "--intervention=1918-10-03..1918-10-27"
    )
  )
  midnight <- as.POSIXct("2020-06-01", tz = "Pacific/Auckland")
  expect_identical(flags(start = midnight), "--start=2020-06-01")
})

test_that("a vector repeats a flag only where flustan would use every value", {
  need_program()
  expect_identical(flags(missing = c(99, 999)), c("--missing=99", "--missing=999"))
  expect_error(flags(population = c(1, 2)), "takes one value", class = "flustan_input_error")
})

test_that("what cannot be a flag is refused", {
  refused <- function(call, words) expect_error(call, words, class = "flustan_input_error")
  refused(flags(763), "Give each setting its name")
  refused(flags(date.order = "dmy"), "with underscores")
  refused(flags(seed = 1, seed = 2), "given twice")
  refused(flags(population = NA_real_), "cannot be NA")
  refused(flags(population = numeric()), "has no value")
  refused(flags(fix = 2), "under each name")
  refused(flags(population = mean), "cannot be a function")
  refused(fit(school), "should name the model")
  refused(fit("outbreak", 1:3), "should be a data frame")
  refused(simulate(fixture("outbreak")), "kind of simulation")
  refused(compare(fixture("outbreak")), "two runs or more")
})

test_that("data frames arrive whole, whatever their columns' classes", {
  need_program()
  awkward <- data.frame(
    onset = as.POSIXct("2020-06-01", tz = "Pacific/Auckland") + 86400 * 0:3,
    place = factor("NA"), count = c(3L, NA, 1000L, 8L)
  )
  names(awkward)[3] <- "Zahl \u00fc, \"neu\""
  awkward$notes <- list(1, "a", NULL, 2)
  expect_message(
    tidy <- check(
      "outbreak", awkward,
      column = c(cases = names(awkward)[3]), where = c(place = "NA"), cumulative = FALSE,
      quiet = TRUE
    ),
    "Left out.*notes"
  )
  expect_identical(tidy, data.frame(date = as.Date("2020-06-01") + 0:3, cases = c(3, NA, 1000, 8)))
})

test_that("simulate() still serves other models", {
  model <- stats::lm(dist ~ speed, datasets::cars)
  expect_identical(simulate(model, 2, seed = 1), stats::simulate(model, 2, seed = 1))
  expect_identical(simulate(object = model, seed = 1), stats::simulate(model, seed = 1))
})

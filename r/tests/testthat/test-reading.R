fits <- c(
  "outbreak", "attack-rate", "serology", "sentinel", "sentinel-sampled-simulated", "seasonal",
  "outbreak-drift-simulated", "sentinel-weights-simulated"
)

test_that("every folder of the first format opens, prints and sums up with no program", {
  names <- list.files(in_checkout("tests/fixtures/format-1"))
  expect_gte(length(names), 16)
  withr::local_envvar(PATH = "")
  for (name in names) {
    result <- fixture(name)
    expect_s3_class(result, if (name %in% fits) "flustan_run" else "flustan_result")
    expect_output(print(result), paste("Verdict:", result$verdict))
    expect_gt(nrow(summary(result)), 0)
  }
})

test_that("a folder that withholds its sera opens, and loo says what it lacks", {
  folder <- in_checkout("tests/fixtures/format-2", "serology")
  run <- suppressWarnings(read_run(folder), "flustan_verdict")
  expect_named(run$inputs$sera, c("date", "age", "count"))
  expect_equal(sum(run$inputs$titres_by_round$count), 240)
  expect_error(loo::loo(run), "sera = ", class = "flustan_error")
})

test_that("posterior gets Python's summaries, and loo its LOO, for every model", {
  for (name in fits) {
    run <- fixture(name)
    draws <- posterior::as_draws(run)
    expect_identical(posterior::variables(draws), summary(run)$variable)
    theirs <- posterior::summarise_draws(draws, "mean", "median", "sd")
    whole <- !is.na(theirs$mean)
    expect_gt(mean(whole), 0.9)
    for (column in c("mean", "median", "sd")) {
      ours <- run$summary[[column]]
      expect_equal(as.numeric(theirs[[column]])[whole], ours[whole], tolerance = 1e-6)
    }
    loo <- suppressWarnings(loo::loo(run)) # of the fixtures' few draws
    ours <- c(run$criteria$elpd_loo, run$criteria$elpd_loo_se)
    expect_within(loo$estimates["elpd_loo", ], ours, 1e-3 * abs(ours))
    expect_equal(nrow(loo$pointwise), run$criteria$observations)
  }
})

test_that("dates are dates, and codes stay text", {
  expect_identical(fixture("outbreak")$inputs$cases$date[1], as.Date("1971-08-15"))
  places <- fixture("seasonal-forecast")$places
  expect_setequal(places$place, c("01", "06", "US"))
  expect_identical(places$is_total, places$place == "US")
  expect_identical(unescape(c("'=1+1", "''@a", "'tis", NA)), c("=1+1", "'@a", "'tis", NA))
})

test_that("a verdict other than ok is a warning, which carries the result", {
  caught <- tryCatch(read_run(fixture("outbreak")$folder), warning = identity)
  expect_s3_class(caught, "flustan_failed")
  expect_match(conditionMessage(caught), "The chains disagree: R-hat is 1.406")
  expect_identical(caught$result$model, "outbreak")
  expect_warning(read_run(fixture("backtest")$folder), class = "flustan_caution")
  expect_silent(read_run(fixture("seasonal")$folder))
})

test_that("scenarios' runs stand side by side as draws", {
  world <- fixture("simulated-world")
  draws <- posterior::as_draws(world)
  averted <- draws[["infections[vaccine]"]] - draws[["infections[nothing]"]]
  expect_equal(mean(averted), world$comparison$mean[world$comparison$measure == "infections"])
  expect_error(posterior::as_draws(fixture("forecast")), "has no draws", class = "flustan_error")
  expect_error(loo::loo(world), "Only a fit", class = "flustan_error")
})

test_that("a damaged folder gets one message", {
  refused <- function(folder, words) {
    expect_error(suppressWarnings(read_run(folder)), words, class = "flustan_input_error")
  }
  edit <- function(file, change) writeLines(change(readLines(file)), file)
  folder <- copy_of("seasonal")
  refused(file.path(folder, "none"), "does not exist")
  refused(dirname(folder), "has no run.json")
  edit(file.path(folder, "draws.csv"), function(lines) lines[1:5])
  refused(folder, "draws.csv is damaged \\(it has 4 of")
  edit(file.path(folder, "series.csv"), function(lines) sub("median", "middle", lines))
  refused(folder, "series.csv is damaged \\(its columns have been changed")
  unlink(file.path(folder, "summary.csv"))
  refused(folder, "summary.csv is missing")
  manifest <- file.path(folder, "run.json")
  edit(manifest, function(lines) sub("\"summary.csv\":", "\"../summary.csv\":", lines))
  file.create(file.path(dirname(folder), "summary.csv"))
  refused(folder, "outside the folder")
  edit(manifest, function(lines) sub("\"format\": 1", "\"format\": 99", lines))
  refused(folder, "is in format 99")
  writeLines("{", manifest)
  refused(folder, "run.json is damaged")
})

plan <- list(
  name = "closed \"early\" </b>",
  measures = data.frame(day = as.Date("1978-01-24") + 0:1, days = c(3, NA), reduction = 0.3)
)

test_that("a fit, its forecast and its scenarios have Python's figures", {
  python <- in_python("
cases = pd.DataFrame({'date': pd.date_range('1978-01-22', periods=14),
                      'in_bed': [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]})
run = flustan.fit('outbreak', cases, population=763, observe='prevalence', seed=1)
plan = {'name': 'closed', 'measures': [{'day': '1978-01-24', 'days': 3, 'reduction': 0.3},
                                       {'day': '1978-01-25', 'reduction': 0.3}]}
scenarios = ['outbreak-as-fitted', plan]
runs = flustan.simulate('outbreak', run, scenario=scenarios, runs=50, seed=2).runs
ahead = flustan.forecast(run, horizon=3, quantile=[0.1, 0.5], seed=3).forecast
print(json.dumps({'Re': run.draws['Re'].tolist(), 'infections': runs['infections'].tolist(),
                  'ahead': ahead['value'].tolist(), 'loo': run.criteria['elpd_loo']}))")
  run <- expect_silent(school_run())
  expect_equal(run$draws$Re, python$Re)
  # loo rounds the length of the smoothed tail up, and Python down.
  expect_equal(suppressWarnings(loo::loo(run))$estimates[1], python$loo, tolerance = 1e-3)

  scenarios <- list("outbreak-as-fitted", plan)
  simulation <- suppressWarnings(classes = "flustan_caution", simulate(
    "outbreak", run,
    scenario = scenarios, runs = 50, seed = 2, report = FALSE, quiet = TRUE
  ))
  expect_equal(simulation$runs$infections, python$infections)
  expect_identical(unique(simulation$runs$scenario)[2], plan$name)

  ahead <- forecast(run, horizon = 3, quantile = c(0.1, 0.5), seed = 3, quiet = TRUE)
  expect_equal(ahead$forecast$value, python$ahead)
  expect_identical(summary(ahead)$date, as.Date("1978-02-04") + 1:3)
})

test_that("posterior gets Python's diagnostics", {
  run <- school_run()
  ours <- run$summary[!is.na(run$summary$rhat), ]
  ours <- ours[!ours$variable %in% c("peak_day", "growing"), ] # whose ties rank differently
  draws <- posterior::subset_draws(posterior::as_draws(run), ours$variable)
  theirs <- posterior::summarise_draws(draws)
  expect_equal(as.numeric(theirs$rhat), ours$rhat, tolerance = 1e-4)
  expect_equal(as.numeric(theirs$ess_bulk), ours$ess_bulk, tolerance = 0.01)
  expect_equal(as.numeric(theirs$ess_tail), ours$ess_tail, tolerance = 0.01)
})

test_that("each of Tristan da Cunha's summaries, diagnostics and its LOO are Python's", {
  need_program()
  data <- in_checkout("data/tristan-da-cunha.csv")
  run <- fit("outbreak", data, seed = 1, report = FALSE, quiet = TRUE)
  ours <- run$summary
  theirs <- posterior::summarise_draws(posterior::as_draws(run))
  expect_identical(theirs$variable, ours$variable)
  for (column in c("mean", "median", "sd")) {
    expect_within(theirs[[column]], ours[[column]], 1e-8 + 1e-5 * abs(ours[[column]]))
  }
  smooth <- !is.na(ours$rhat) & !ours$variable %in% c("peak_day", "growing")
  expect_within(theirs$rhat[smooth], ours$rhat[smooth], 1e-4)
  for (column in c("ess_bulk", "ess_tail")) {
    expect_within(theirs[[column]][smooth], ours[[column]][smooth], 0.01 * ours[[column]][smooth])
  }
  loo <- suppressWarnings(loo::loo(run))
  expect_within(loo$estimates["elpd_loo", "Estimate"], run$criteria$elpd_loo, 1e-3)
})

test_that("a fit prints its sentences, and shows any figure of its page", {
  run <- school_run()
  expect_output(print(run), "fitted to school.*each infection caused.*Verdict: ok.*report.html")
  withr::local_pdf(NULL)
  expect_silent(print(plot(run, "traces")))
})

test_that("a poor fit warns once, and compare() knows the runs by their names in R", {
  full <- school_run()
  folder <- file.path(withr::local_tempdir(), "my runs", "short")
  short_fit <- function(...) {
    fit_school(chains = 2, warmup = 60, draws = 30, retry = FALSE, out = folder, ...)
  }
  expect_warning(short <- short_fit(fix = c(susceptible = 1)), class = "flustan_failed")
  expect_true(all(short$draws$susceptible == 1))
  expect_warning(ranking <- compare(full, "no immunity" = short, quiet = TRUE), "no immunity")
  table <- summary(ranking)
  expect_equal(
    table$elpd_loo[match(c("full", "no immunity"), table$run)],
    c(full$criteria$elpd_loo, short$criteria$elpd_loo)
  )
  expect_true(file.exists(file.path(full$folder, "draws.csv")))

  expect_error(short_fit(), "already holds a run", class = "flustan_input_error")
  suppressWarnings(short_fit(overwrite = TRUE))
  expect_error(forecast(short), "Another run has replaced", class = "flustan_input_error")
})

test_that("a list of runs gives one file for a hub, with a figure for each target", {
  need_program()
  both <- suppressWarnings(classes = "flustan_verdict", {
    fit_of <- function(file, ...) {
      data <- in_checkout("tests/fixtures/hubs", file)
      fit("seasonal", data, ..., draws = 100, seed = 1, report = FALSE, quiet = TRUE)
    }
    visits <- fit_of("ed-share-simulated.csv", per = 1)
    runs <- list(fit_of("admissions-simulated.csv"), visits$folder)
    hub <- in_checkout("tests/fixtures/hubs/flu-tasks.json")
    forecast(runs, hub = hub, model_id = "team-model", seed = 1, report = FALSE, quiet = TRUE)
  })
  targets <- c("wk inc flu hosp", "wk inc flu prop ed visits")
  expect_identical(unique(both[["2025-01-11-team-model"]]$target), targets)
  expect_identical(unique(summary(both)$target), targets)
  expect_identical(unique(plot(both, targets[2])$data$target), targets[2])
})

test_that("each model's and each simulation's usual plot draws", {
  withr::local_pdf(NULL)
  names <- list.files(in_checkout("tests/fixtures/format-1"))
  only_pictures <- c("backtest", "batch", "calibration", "simulated-data") # which fixtures lack
  for (name in setdiff(names, only_pictures)) expect_silent(print(plot(fixture(name))))
  expect_error(plot(fixture("batch")), "flustan report", class = "flustan_error")
})

test_that("a fit's plot has its data, its predictions and its verdict", {
  run <- fixture("outbreak")
  cases <- run$series[run$series$series == "cases", ]
  plot <- plot(run)
  expect_equal(ggplot2::layer_data(plot, 1)$ymax, cases$q97.5)
  expect_equal(ggplot2::layer_data(plot, 3)$y, cases$median)
  expect_equal(ggplot2::layer_data(plot, 4)$y, run$inputs$cases$cases)
  expect_identical(plot$labels$subtitle, "Verdict: failed")
  expect_error(plot(run, "rt"), "This has: .*Rt", class = "flustan_input_error")
})

test_that("panels can be picked", {
  forecast <- fixture("seasonal-forecast")
  expect_identical(as.character(unique(plot(forecast, panels = "06")$data$place)), "06")
  expect_error(plot(forecast, panels = "6"), "among: .*06", class = "flustan_input_error")
})

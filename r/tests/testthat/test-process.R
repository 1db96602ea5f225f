test_that("bad input is an error with flustan's message, and R's name and row for the data", {
  need_program()
  counts <- data.frame(day = 1:4, cases = c(1, -2, 5, 3))
  error <- expect_error(
    fit("outbreak", counts, population = 100, quiet = TRUE),
    class = "flustan_input_error"
  )
  expect_match(conditionMessage(error), "^counts.rds, row 2, column 'cases': '-2'")
  expect_error(fit_school(wanning = TRUE), "--waning", class = "flustan_input_error")
})

test_that("the option names the program, and its words reach it with no shell", {
  skip_on_os("windows")
  folder <- withr::local_tempdir("a $(b) ")
  program <- file.path(folder, "my flustan")
  writeLines(c("#!/bin/sh", "printf 'Error: ' >&2", "printf '<%s>' \"$@\" >&2", "exit 1"), program)
  Sys.chmod(program)
  withr::local_options(flustan.path = program)
  typed <- "$(echo x); `echo y` | 'z' \"w\" * \\"
  error <- expect_error(fit("outbreak", "-a b.csv", title = typed), class = "flustan_error")
  expect_false(inherits(error, "flustan_input_error"))
  expect_match(conditionMessage(error), paste0("<--title=", typed, "><--><-a b.csv>"), fixed = TRUE)
  withr::local_options(flustan.path = file.path(folder, "none"))
  expect_error(fit("outbreak", school), "flustan.path", class = "flustan_error")
})

test_that("an interrupt stops the chains, and leaves no folder", {
  skip_on_os("windows")
  need_program()
  home <- withr::local_tempdir()
  code <- sprintf(
    "tryCatch(flustan::fit('outbreak', %s, population = 763, observe = 'prevalence',
       draws = 5e5, out = 'run'), interrupt = function(i) cat('stopped\\n')); Sys.sleep(60)",
    deparse1(school)
  )
  session <- processx::process$new(
    file.path(R.home("bin"), "Rscript"), c("-e", gsub("\n", "", code)),
    wd = home, stdout = "|", env = c("current", R_TESTS = ""), cleanup_tree = TRUE
  )
  withr::defer(session$kill_tree())
  running <- function(processes, words) {
    Filter(function(each) {
      any(grepl(words, tryCatch(ps::ps_cmdline(each), error = function(e) "")))
    }, processes)
  }
  chains <- list()
  while (session$is_alive() && !length(chains)) {
    Sys.sleep(0.1)
    # The listing fails if a process ends while it is read, so the next round tries again.
    children <- tryCatch(
      ps::ps_children(session$as_ps_handle(), recursive = TRUE),
      error = function(e) list()
    )
    chains <- running(children, "^method=sample$")
  }
  expect_gt(length(chains), 0)
  started <- c(chains, running(children, "^--population"))
  expect_gt(length(started), length(chains))
  session$interrupt()
  session$poll_io(60000)
  expect_identical(session$read_output_lines(), "stopped")
  expect_true(session$is_alive()) # so it was not R's exit that ended them
  expect_false(any(vapply(started, ps::ps_is_running, NA)))
  expect_identical(list.files(home, all.files = TRUE, no.. = TRUE), character())
})

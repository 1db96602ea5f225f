# The commands, as functions.

fit <- function(model, data, ..., out = NULL, overwrite = FALSE, report = TRUE, quiet = FALSE) {
  command <- c("fit", word_of(model, "model", "outbreak"))
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  file <- data_file(data, substitute(data), scratch)
  words <- c(flags_of(list(...), command, scratch), "--", file)
  produce(command, words, scratch, out, overwrite, report, quiet)
}

check <- function(model, data, ..., quiet = FALSE) {
  command <- c("check", word_of(model, "model", "outbreak"))
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  file <- data_file(data, substitute(data), scratch)
  words <- c(command, flags_of(list(...), command, scratch), "--", file)
  done <- run_program(words, scratch, switch_of(quiet, "quiet"))
  table <- read_printed(done$output)
  if (length(done$findings)) warn_of(sub(":.*", "", max(done$findings)), done$findings, table)
  table
}

simulate <- function(kind, run = NULL, ..., out = NULL, overwrite = FALSE, report = TRUE,
                     quiet = FALSE) {
  # This masks R's own generic, which should go on working for other models.
  if (missing(kind)) return(stats::simulate(...))
  if (is.object(kind) && !inherits(kind, c("flustan_run", "flustan_result"))) {
    return(if (missing(run)) stats::simulate(kind, ...) else stats::simulate(kind, run, ...))
  }
  command <- c("simulate", word_of(kind, "kind of simulation", "outbreak"))
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  settings <- c(if (!is.null(run)) list(from = folder_of(run)), list(...))
  produce(command, flags_of(settings, command, scratch), scratch, out, overwrite, report, quiet)
}

forecast <- function(run, ..., out = NULL, overwrite = FALSE, report = TRUE, quiet = FALSE) {
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  runs <- if (is.object(run) || !length(run)) list(run) else as.list(run)
  folders <- vapply(runs, folder_of, "", USE.NAMES = FALSE)
  words <- c(flags_of(list(...), "forecast", scratch), "--", folders)
  produce("forecast", words, scratch, out, overwrite, report, quiet)
}

compare <- function(..., sera = NULL, out = NULL, overwrite = FALSE, quiet = FALSE) {
  runs <- named_runs(list(...), as.list(substitute(list(...)))[-1])
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  # flustan names each run by its path, so each gets a link under its name in R.
  for (name in names(runs)) {
    folder <- absolute(folder_of(runs[[name]]))
    link <- file.path(scratch, name)
    if (!suppressWarnings(file.symlink(folder, link))) { # as on Windows, for most users
      dir.create(link)
      file.copy(list.files(folder, full.names = TRUE), link, recursive = TRUE)
    }
  }
  original <- if (!is.null(sera)) paste0("--sera=", absolute(data_file(sera, quote(sera), scratch)))
  words <- c(original, "--", names(runs))
  produce("compare", words, scratch, out, overwrite, TRUE, quiet, wd = scratch)
}

named_runs <- function(runs, written) {
  if (length(runs) == 1 && !is.object(runs[[1]]) && length(runs[[1]]) > 1) {
    runs <- as.list(runs[[1]])
    written <- vector("list", length(runs))
  }
  if (length(runs) < 2) refuse("A comparison needs two runs or more.")
  labels <- vapply(seq_along(runs), function(place) {
    if (is_text(names(runs)[place])) return(names(runs)[place])
    if (is_text(runs[[place]])) return(basename(runs[[place]]))
    if (is.name(written[[place]])) as.character(written[[place]]) else paste("run", place)
  }, "")
  stats::setNames(runs, make.unique(gsub("[/\\\\]|^\\.+$", "-", labels), sep = " "))
}

folder_of <- function(run) {
  if (is_text(run)) {
    read_manifest(path.expand(run))
    return(path.expand(run))
  }
  if (!inherits(run, c("flustan_run", "flustan_result"))) {
    refuse("Give a run or its folder, not a ", class(run)[1], ".")
  }
  if (!dir.exists(run$folder)) {
    refuse("This run's folder, ", run$folder, ", is gone. To keep a run, fit it with out = FOLDER.")
  }
  identifying <- c("created", "seed", "timing")
  if (!identical(read_manifest(run$folder)[identifying], run$manifest[identifying])) {
    refuse("Another run has replaced this one in ", run$folder, ". Load that with read_run().")
  }
  run$folder
}

produce <- function(command, words, scratch, out, overwrite, report, quiet, wd = NULL) {
  if (!is.null(out) && !is_text(out)) refuse("out should be one folder's path.")
  folder <- if (is.null(out)) tempfile(paste0("flustan-", command[1], "-")) else absolute(out)
  saving <- c(
    paste0("--out=", folder),
    if (switch_of(overwrite, "overwrite")) "--overwrite",
    if (!switch_of(report, "report")) "--no-report"
  )
  run_program(c(command, saving, words), scratch, switch_of(quiet, "quiet"), wd)
  read_run(folder)
}

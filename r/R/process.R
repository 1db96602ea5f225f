# Run the program flustan. Its arguments go to it as they are, with no shell between.

seconds_to_stop <- 20

find_program <- function() {
  named <- getOption("flustan.path", "flustan")
  if (!is_text(named)) refuse("The option flustan.path should be one path, as text.")
  named <- path.expand(named)
  # Not Sys.which(), which goes through a shell.
  folders <- strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]]
  places <- if (basename(named) == named) file.path(folders[nzchar(folders)], named) else named
  places <- c(places, paste0(places, ".exe"))
  found <- places[utils::file_test("-f", places) & utils::file_test("-x", places)]
  if (!length(found)) {
    fail(
      "Cannot find the program ", named, ". Install flustan with pip, then put it on PATH or ",
      "name it: options(flustan.path = \"/path/to/flustan\")."
    )
  }
  absolute(found[1])
}

absolute <- function(path) {
  path <- path.expand(path)
  if (grepl("^([/\\\\]|[A-Za-z]:)", path)) path else file.path(getwd(), path)
}

# R puts the system's libraries first, where a Python from pyenv or conda would find another
# version's libpython. The loader looks there anyway, after Python's own.
child_environment <- function() {
  variables <- Sys.getenv()
  variables <- stats::setNames(as.character(variables), names(variables))
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  kept <- folders[!grepl("^(/usr)?/lib(64)?(/[^/]*-linux-gnu)?/?$|^$", folders)]
  variables[c("LD_LIBRARY_PATH", "PYTHONIOENCODING")] <- c(paste(kept, collapse = ":"), "utf-8")
  variables
}

# Returns the file that holds stdout, and the findings that were worse than notes. All else on
# stderr becomes a message. `scratch` holds the data frames, so it is cut from their names.
run_program <- function(words, scratch, quiet, wd = NULL) {
  if (Sys.getlocale("LC_CTYPE") %in% c("C", "POSIX")) { # where R would write an accent as <U+00E4>
    words <- ifelse(Encoding(words) == "latin1", enc2utf8(words), words)
    Encoding(words) <- "unknown"
  }
  output <- tempfile("stdout", scratch)
  child <- processx::process$new(
    find_program(), words,
    stdout = output, stderr = "|", encoding = "UTF-8", env = child_environment(), wd = wd,
    supervise = TRUE
  )
  on.exit(suspendInterrupts(stop_process(child)))
  lines <- follow(child, scratch, quiet)
  child$wait()
  if (child$get_exit_status() != 0) fail_with(lines, child$get_exit_status())
  list(output = output, findings = lines[is_finding(lines)])
}

follow <- function(child, scratch, quiet) {
  lines <- character()
  repeat {
    ended <- !child$is_alive() # its workers may keep the pipe open for longer
    child$poll_io(200)
    new <- gsub(paste0(scratch, "/"), "", child$read_error_lines(), fixed = TRUE)
    lines <- c(lines, new)
    failing <- cumsum(grepl("^(Error|Usage): ", lines)) > 0
    shown <- new[!utils::tail(failing, length(new)) & !is_finding(new)]
    if (!quiet) for (line in shown) message(line)
    if (!length(new) && (ended || !child$is_incomplete_error())) break
  }
  lines
}

is_finding <- function(lines) {
  grepl("^(caution|failed): ", lines)
}

fail_with <- function(lines, status) {
  first <- grep("^Error: ", lines)[1]
  text <- if (is.na(first)) {
    c(paste0("flustan stopped with status ", status, "."), utils::tail(lines, 10))
  } else {
    c(sub("^Error: ", "", lines[first]), lines[-seq_len(first)])
  }
  (if (status == 2) refuse else fail)(paste(text, collapse = "\n"))
}

# Asked first, since flustan then stops its chains and removes what it had half written.
stop_process <- function(child) {
  if (child$is_alive()) {
    if (.Platform$OS.type == "unix") child$signal(tools::SIGTERM) else child$interrupt()
    child$wait(1000 * seconds_to_stop)
    child$kill_tree()
  }
}

new_scratch <- function() {
  scratch <- normalizePath(tempfile("flustan-", tempdir(check = TRUE)), "/", mustWork = FALSE)
  dir.create(scratch)
  scratch
}

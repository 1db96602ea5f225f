# How errors and verdicts reach the user.

fail <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "flustan_error")))
}

refuse <- function(...) {
  fail(..., class = "flustan_input_error")
}

# The result rides on the warning, since tryCatch(warning = ) would otherwise lose it.
warn_of <- function(verdict, lines, result) {
  message <- paste(c(paste0("The verdict is ", verdict, "."), lines), collapse = "\n")
  classes <- c(paste0("flustan_", verdict), "flustan_verdict")
  warning(warningCondition(message, result = result, class = classes))
}

finding_lines <- function(findings) {
  trimws(sprintf("%s: %s %s", findings$level, findings$message, findings$advice))
}

need <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    fail(purpose, " needs the package ", package, ". Run install.packages(\"", package, "\").")
  }
}

is_text <- function(x) {
  is.character(x) && length(x) == 1 && !is.na(x) && nzchar(x)
}

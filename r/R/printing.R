# print() and summary().

most_rows <- 30
# Knots and places are many, and the quantiles of a chance are 0 or 1. summary() has them all.
left_unprinted <- paste0(
  "^((drift|other|age_shift|calendar|holiday|level|local_growth|so_far)\\[|growing\\b)"
)

print.flustan_run <- function(x, ...) {
  say(sprintf("flustan: the %s model, fitted to %s", x$model, x$manifest$label))
  if (length(x$manifest$simulated)) say("Simulated data: ", toString(x$manifest$simulated), ".")
  say_all(x$headlines)
  rows <- x$summary[!grepl(left_unprinted, x$summary$variable, perl = TRUE), ]
  shown <- data.frame(
    lapply(rows[c("median", "q2.5", "q97.5")], rounded),
    rhat = ifelse(is.na(rows$rhat), "", sprintf("%.3f", rows$rhat)),
    ess = rounded(pmin(rows$ess_bulk, rows$ess_tail)),
    row.names = rows$variable
  )
  cat("\n")
  print(shown[vapply(shown, function(column) any(nzchar(column)), NA)])
  say_verdict(x)
}

print.flustan_result <- function(x, ...) {
  say("flustan: ", x$manifest$title)
  say_all(x$headlines)
  if (x$kind == "comparison") {
    cat("\n")
    print(utils::head(x$comparison, most_rows), digits = 4, row.names = FALSE)
  }
  cat("\n")
  names <- table_names(x)
  say("Tables: ", toString(sprintf(ifelse(make.names(names) == names, "$%s", "$`%s`"), names)))
  say_verdict(x)
}

summary.flustan_run <- function(object, ...) {
  object$summary
}

summary.flustan_result <- function(object, ...) {
  if (object$kind == "forecast") {
    ahead <- object$series
    return(without_row_names(ahead[!is.na(ahead$median), setdiff(names(ahead), "observed")]))
  }
  ready <- intersect(c("comparison", "summary", "coverage"), table_names(object))
  if (length(ready)) return(object[[ready[1]]])
  outcomes <- outcomes_of(object)
  data.frame(
    variable = names(outcomes),
    mean = colMeans(outcomes, na.rm = TRUE),
    t(vapply(outcomes, quantiles_of, quantile_levels)),
    row.names = NULL
  )
}

quantile_levels <- c(q2.5 = 0.025, q25 = 0.25, median = 0.5, q75 = 0.75, q97.5 = 0.975)

quantiles_of <- function(values) {
  stats::setNames(stats::quantile(values, quantile_levels, na.rm = TRUE), names(quantile_levels))
}

table_names <- function(x) {
  intersect(sub("\\.csv$", "", names(x$manifest$columns)), names(x))
}

without_row_names <- function(table) {
  data.frame(table, row.names = NULL, check.names = FALSE)
}

rounded <- function(values) {
  digits <- function(value) format(signif(value, 3), big.mark = ",", scientific = 8)
  ifelse(is.na(values), "", vapply(values, digits, ""))
}

say <- function(...) {
  writeLines(strwrap(paste0(...), exdent = 2))
}

say_all <- function(sentences) {
  if (length(sentences)) writeLines(c("", strwrap(sentences, exdent = 2)))
}

say_verdict <- function(x) {
  cat("\nVerdict: ", x$verdict, "\n", sep = "")
  for (line in finding_lines(x$findings)) say(line)
  page <- file.path(x$folder, "report.html")
  cat(if (file.exists(page)) c("Page:", page) else c("Folder:", x$folder), "\n")
  if (startsWith(x$folder, normalizePath(tempdir()))) {
    say("That folder goes when R ends. Give out = FOLDER to keep one.")
  }
  invisible(x)
}

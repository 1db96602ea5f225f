# R's arguments as flustan's flags. flustan itself checks the names and the values.

by_name <- c("fix", "prior", "set", "column", "where")
naming_files <- c("study", "hub", "like", "arrivals", "scenario")

flags_of <- function(settings, command, scratch) {
  names <- names(settings)
  if (length(settings) && (is.null(names) || !all(grepl("^[a-z][a-z0-9_]*$", names)))) {
    refuse("Give each setting its name, with underscores, as in date_order = \"dmy\".")
  }
  if (anyDuplicated(names)) refuse(names[anyDuplicated(names)], " is given twice. Keep one.")
  settings <- Filter(Negate(is.null), settings)
  as.character(unlist(Map(flags_for, names(settings), settings, list(command), scratch)))
}

flags_for <- function(name, value, command, scratch) {
  flag <- paste0("--", gsub("_", "-", name))
  if (isTRUE(value)) return(flag)
  if (isFALSE(value)) return(if (name != "strict") sub("--", "--no-", flag))
  if (!length(value) && !name %in% by_name) refuse(name, " has no value. Give one, or NULL.")
  values <- values_of(name, value, scratch)
  if (length(values) > 1 && takes_one(flag, command, scratch)) {
    refuse(name, " takes one value, and was given ", length(values), ".")
  }
  sprintf("%s=%s", flag, values)
}

values_of <- function(name, value, scratch) {
  if (name %in% by_name) return(pairs_of(value, name))
  if (is_table(value)) return(write_table(value, name, scratch))
  if (name == "scenario") value <- scenario_files(value, scratch)
  texts <- if (is.list(value) && !is.object(value)) {
    vapply(value, function(ends) paste(text_of(ends, name), collapse = ".."), "")
  } else {
    text_of(value, name)
  }
  if (name == "age_groups") texts <- paste(texts, collapse = ",")
  if (name %in% naming_files) path.expand(texts) else texts
}

# Of a flag given twice, flustan would keep the last. Its help says which may be repeated.
takes_one <- function(flag, command, scratch) {
  if (sub("--", "", flag) %in% by_name) return(FALSE)
  help <- readLines(run_program(c(command, "--help"), scratch, quiet = TRUE)$output)
  entries <- tapply(help, cumsum(startsWith(help, "  -")), paste, collapse = " ")
  entry <- entries[startsWith(entries, paste0("  ", flag, " "))]
  length(entry) > 0 && !any(grepl("Repeatable.", entry, fixed = TRUE))
}

pairs_of <- function(values, name) {
  if (!length(values)) return(character())
  if (is.null(names(values)) || !all(nzchar(names(values))) || any(lengths(values) != 1)) {
    refuse(name, " should have one value under each name, as in ", name, " = list(NAME = VALUE).")
  }
  paste0(names(values), "=", vapply(values, text_of, "", name))
}

text_of <- function(value, name) {
  if (inherits(value, "POSIXt")) value <- local_date(value)
  if (!is.atomic(value)) refuse(name, " cannot be a ", class(value)[1], ".")
  if (anyNA(value)) refuse(name, " cannot be NA. Give a value, or leave it out.")
  if (inherits(value, "difftime")) value <- as.numeric(value, units = "days")
  if (is.logical(value)) return(tolower(value))
  if (is.numeric(value) && !is.object(value)) return(exact_text(as.double(value)))
  as.character(value)
}

exact_text <- function(numbers) {
  short <- sprintf("%.15g", numbers)
  ifelse(as.numeric(short) == numbers, short, sprintf("%.17g", numbers))
}

# The day on the time's own clock. as.Date() would give the day in UTC.
local_date <- function(times) {
  as.Date(format(times, "%Y-%m-%d"))
}

word_of <- function(value, what, example) {
  if (!is_text(value) || startsWith(value, "-")) {
    refuse("The first argument should name the ", what, ", such as \"", example, "\".")
  }
  value
}

switch_of <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) refuse(name, " should be TRUE or FALSE.")
  value
}

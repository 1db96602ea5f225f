# Data frames and scenarios, written as files for flustan.

is_table <- function(x) {
  is.data.frame(x) || is.matrix(x)
}

# `written` is the argument as the user wrote it. A variable's name labels the run.
data_file <- function(data, written, scratch) {
  if (is_text(data)) return(path.expand(data))
  if (!is_table(data)) {
    refuse("data should be a data frame or one file's path, not a ", class(data)[1], ".")
  }
  write_table(data, if (is.name(written)) as.character(written) else "data", scratch)
}

# R's own format, since it leaves no number or date to be guessed, and keeps the rows' numbers.
write_table <- function(table, name, scratch) {
  file <- new_file(name, ".rds", scratch)
  saveRDS(if (is.data.frame(table)) plain_frame(table) else table, file, version = 2)
  file
}

# Two tables can have one name, as in fit("sentinel", swabs, swabs = other).
new_file <- function(name, ending, scratch) {
  file <- file.path(scratch, paste0(gsub("[^[:alnum:]_.-]", "-", name), ending))
  if (file.exists(file)) new_file(paste0(name, "_"), ending, scratch) else file
}

plain_frame <- function(frame) {
  columns <- as.list(frame)
  simple <- vapply(columns, function(x) is.null(dim(x)) && (is.atomic(x) || is.object(x)), NA) &
    !vapply(columns, inherits, NA, c("sfc", "list"))
  if (!all(simple)) {
    message("Left out, as they hold lists or tables: ", toString(names(columns)[!simple]), ".")
  }
  labels <- attr(frame, "row.names")
  structure(
    lapply(columns[simple], plain_column),
    row.names = if (is.character(labels)) labels else .set_row_names(nrow(frame)),
    class = "data.frame"
  )
}

plain_column <- function(x) {
  if (inherits(x, "POSIXt")) x <- local_date(x)
  if (inherits(x, "Date")) return(structure(floor(as.numeric(x)), class = "Date"))
  if (inherits(x, "difftime")) return(as.numeric(x, units = "days"))
  if (inherits(x, "haven_labelled")) x <- labelled_text(x)
  if (!is.object(x) && (is.numeric(x) || is.logical(x))) return(as.vector(x))
  texts <- as.character(x)
  factor(texts, unique(texts[!is.na(texts)])) # which flustan reads far faster than text
}

# As flustan reads Stata's and SPSS's own files: 99, labelled "refused", is no count.
labelled_text <- function(x) {
  codes <- attr(x, "labels")
  values <- as.vector(unclass(x))
  labels <- names(codes)[match(values, codes, incomparables = NA)]
  if (all(is.na(labels))) values else ifelse(is.na(labels), as.character(values), labels)
}

scenario_files <- function(scenarios, scratch) {
  if (!is.list(scenarios)) return(scenarios)
  own_keys <- !is.null(names(scenarios))
  if (own_keys) scenarios <- list(scenarios)
  vapply(seq_along(scenarios), function(place) {
    scenario <- scenarios[[place]]
    if (is_text(scenario)) return(scenario)
    if (!is.list(scenario) || is.null(names(scenario))) {
      refuse("A scenario should be a name, a file's path, or a list of named keys.")
    }
    file <- new_file(paste0("scenario-", place), ".toml", scratch)
    writeLines(enc2utf8(toml_pairs(scenario)), file, useBytes = TRUE)
    file
  }, "")
}

toml_pairs <- function(values) {
  values <- Filter(Negate(is.null), values)
  paste(toml_text(names(values)), "=", unlist(Map(toml_value, values, names(values))))
}

toml_value <- function(value, key) {
  if (is.data.frame(value)) { # a row for each measure, say; NA leaves its key out
    rows <- lapply(seq_len(nrow(value)), function(row) as.list(value[row, , drop = FALSE]))
    value <- lapply(rows, Filter, f = Negate(anyNA))
  }
  if (is.list(value) && !is.object(value)) {
    if (!is.null(names(value))) return(paste0("{", toString(toml_pairs(value)), "}"))
    return(paste0("[", toString(vapply(value, toml_value, "", key)), "]"))
  }
  texts <- text_of(value, paste("A scenario's", key))
  if (is.character(value) || is.factor(value)) texts <- toml_text(texts)
  if (length(texts) == 1) texts else paste0("[", toString(texts), "]")
}

# TOML's escapes include those that jsonlite writes.
toml_text <- function(texts) {
  quoted <- vapply(texts, function(text) jsonlite::toJSON(jsonlite::unbox(text)), "")
  gsub("<\\/", "</", unname(quoted), fixed = TRUE)
}

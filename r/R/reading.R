# Run folders as R objects. Reading calls no program, and executes nothing in the folder.

newest_format <- 2

read_run <- function(folder) {
  if (!is_text(folder)) refuse("folder should be one path, as text.")
  folder <- path.expand(folder)
  manifest <- read_manifest(folder)
  files <- names(manifest$columns)
  tables <- Map(read_table, folder, files, manifest$columns)
  names(tables) <- sub("\\.csv$", "", files)
  given <- startsWith(names(tables), "input/")
  is_fit <- is.null(manifest[["kind"]])
  own <- if (is_fit) {
    list(model = manifest$model, draws = read_draws(folder, manifest), criteria = manifest$criteria)
  } else {
    list(kind = manifest$kind, results = manifest$results)
  }
  shared <- list(
    verdict = manifest$verdict,
    findings = findings_of(manifest),
    headlines = as.character(unlist(manifest$headlines)),
    inputs = stats::setNames(tables[given], sub("^input/", "", names(tables)[given])),
    manifest = manifest,
    folder = normalizePath(folder)
  )
  result <- c(own, tables[!given], shared)
  class(result) <- if (is_fit) "flustan_run" else "flustan_result"
  if (result$verdict != "ok") {
    serious <- result$findings[result$findings$level != "note", ]
    warn_of(result$verdict, finding_lines(serious), result)
  }
  result
}

read_manifest <- function(folder) {
  advice <- "Give the folder that fit() or simulate() wrote."
  file <- file.path(folder, "run.json")
  if (!file.exists(folder)) refuse(folder, " does not exist. ", advice)
  if (!file.exists(file)) refuse(folder, " is not a run folder: it has no run.json. ", advice)
  manifest <- tryCatch(jsonlite::read_json(file), error = function(error) NULL)
  if (is.list(manifest) && is.numeric(manifest$format) && manifest$format > newest_format) {
    refuse(
      folder, " is in format ", manifest$format, ", and this package reads up to format ",
      newest_format, ". Upgrade it."
    )
  }
  if (!all(c("format", "verdict", "files", "columns") %in% names(manifest))) {
    refuse(folder, " is not a run folder: its run.json is damaged, or is not ours. ", advice)
  }
  manifest
}

findings_of <- function(manifest) {
  fields <- c(level = "level", code = "code", message = "message", advice = "advice")
  as.data.frame(lapply(fields, function(field) vapply(manifest$findings, `[[`, "", field)))
}

# Gives `read` the file's path, and words whatever goes wrong as flustan does.
opening <- function(folder, name, read) {
  file <- file.path(folder, name)
  damaged <- function(problem) {
    cause <- paste0("is damaged (", conditionMessage(problem), ")")
    if (!file.exists(file)) cause <- "is missing"
    refuse(folder, ": ", name, " ", cause, ". Copy the whole folder again, or repeat the run.")
  }
  found <- tryCatch(
    {
      if (grepl("^[/\\\\]|(^|[/\\\\])\\.\\.([/\\\\]|$)", name)) stop("it lies outside the folder")
      read(file)
    },
    error = identity, warning = identity
  )
  if (inherits(found, "condition")) damaged(found) else found
}

read_csv <- function(file, classes) {
  table <- utils::read.csv(
    file,
    colClasses = classes, na.strings = "", check.names = FALSE, encoding = "UTF-8", fill = FALSE,
    blank.lines.skip = FALSE
  )
  stats::setNames(table, unescape(names(table)))
}

read_table <- function(folder, name, kinds) {
  opening(folder, name, function(file) {
    kinds <- unlist(kinds)
    # In a table of one column an empty cell is quoted, which R takes only in text.
    as_text <- kinds %in% c("text", "date", "bool") | length(kinds) == 1
    table <- read_csv(file, ifelse(as_text, "character", "numeric"))
    if (!identical(names(table), names(kinds))) stop("its columns have been changed")
    table[] <- Map(as_kind, table, kinds)
    table
  })
}

# Whole numbers stay doubles, since a world's people pass the largest integer.
as_kind <- function(values, kind) {
  switch(kind,
    text = unescape(values),
    date = as.Date(values, "%Y-%m-%d"),
    bool = as.logical(values),
    as.numeric(values)
  )
}

read_draws <- function(folder, manifest) {
  opening(folder, "draws.csv", function(file) {
    draws <- read_csv(file, "numeric")
    whole <- manifest$draws
    if (nrow(draws) != whole) stop("it has ", nrow(draws), " of ", whole, " draws")
    draws
  })
}

# A tidy table from `flustan check`, which comes with no list of its columns' kinds.
read_printed <- function(file) {
  table <- read_csv(file, "character")
  labels <- c("age", "place", "location", "series", "virus", "round", "name")
  table[] <- Map(function(values, name) {
    all_like <- function(pattern) all(grepl(pattern, values) | is.na(values))
    dated <- !all(is.na(values)) && all_like("^[0-9]{4}-[0-9]{2}-[0-9]{2}$")
    numeric <- !name %in% labels && all_like("^-?(Inf|(0|[1-9][0-9]*)(\\.[0-9]+)?(e.*)?)$")
    other <- if (all_like("^(TRUE|FALSE)$")) "bool" else "text"
    as_kind(values, if (dated) "date" else if (numeric) "number" else other)
  }, table, names(table))
  table
}

# flustan puts an apostrophe before text that a spreadsheet would run as a formula.
unescape <- function(texts) {
  escaped <- grepl("^'+([\t\r]|\\s*[-=+@\uff1d\uff0b\uff0d\uff20])", texts, perl = TRUE)
  texts[escaped] <- substring(texts[escaped], 2)
  texts
}

# Methods for the packages posterior and loo.

draws_of_run <- function(x, ...) {
  posterior::as_draws_df(x$draws)
}

draws_of_result <- function(x, ...) {
  posterior::as_draws_df(outcomes_of(x))
}

# A row for each simulated run. Scenarios share their runs, so they stand side by side.
outcomes_of <- function(x) {
  runs <- x[[if (x$kind == "data") "truth" else "runs"]]
  if (is.null(runs)) {
    refuse("A ", x$kind, " has no draws. Its tables are: ", toString(table_names(x)), ".")
  }
  measured <- names(Filter(function(x) is.numeric(x) || is.logical(x), runs))
  outcomes <- runs[setdiff(measured, c("run", "draw"))]
  outcomes[] <- lapply(outcomes, as.numeric)
  if (is.null(runs[["scenario"]])) return(outcomes)
  numbers <- sort(unique(runs$run))
  do.call(cbind, lapply(unique(runs$scenario), function(scenario) {
    own <- which(runs$scenario == scenario)
    paired <- without_row_names(outcomes[own[match(numbers, runs$run[own])], , drop = FALSE])
    stats::setNames(paired, sprintf("%s[%s]", names(paired), scenario))
  }))
}

loo_of_run <- function(x, ...) {
  log_lik <- log_likelihood_of(x)
  # A relative efficiency of 1, as for the figure in run.json.
  settings <- utils::modifyList(list(r_eff = rep(1, dim(log_lik)[3])), list(...))
  do.call(loo::loo, c(list(quote(log_lik)), settings))
}

loo_of_result <- function(x, ...) {
  refuse("Only a fit has a likelihood. Give loo() the run that this came from.")
}

# As draw, chain, observation. Alike observations are stored once, with their number.
log_likelihood_of <- function(run) {
  if (isTRUE(run$manifest$withheld)) {
    refuse(
      "loo() needs each serum's likelihood, which would show single people's results, so the ",
      "folder does not hold it. This run's LOO is in $criteria. To rank fits, use ",
      "compare(..., sera = ) with the table that was fitted."
    )
  }
  need("ncdf4", "loo()")
  opening(folder_of(run), "posterior.nc", function(file) {
    utils::capture.output(nc <- ncdf4::nc_open(file))
    on.exit(ncdf4::nc_close(nc))
    name <- paste0("log_likelihood/", run$criteria$log_likelihood)
    stored <- ncdf4::ncvar_get(nc, name, collapse_degen = FALSE)
    counted <- paste0(name, "_count")
    counts <- if (counted %in% names(nc$var)) ncdf4::ncvar_get(nc, counted) else 1
    aperm(stored, c(2, 3, 1))[, , rep(seq_len(nrow(stored)), counts), drop = FALSE]
  })
}

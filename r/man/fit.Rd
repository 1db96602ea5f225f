\name{fit}
\alias{fit}
\alias{check}
\alias{simulate}
\alias{forecast}
\alias{compare}
\alias{flustan}
\title{Fit, simulate, forecast and compare}
\description{
Each function runs the \command{flustan} command of its name. \code{check()} reads the data as
\code{fit()} would, and fits nothing. \code{compare()} ranks fits to the same observations.
}
\usage{
fit(model, data, ..., out = NULL, overwrite = FALSE, report = TRUE, quiet = FALSE)
check(model, data, ..., quiet = FALSE)
simulate(kind, run = NULL, ..., out = NULL, overwrite = FALSE, report = TRUE,
         quiet = FALSE)
forecast(run, ..., out = NULL, overwrite = FALSE, report = TRUE, quiet = FALSE)
compare(..., sera = NULL, out = NULL, overwrite = FALSE, quiet = FALSE)
}
\arguments{
\item{model}{\code{"outbreak"}, \code{"attack-rate"}, \code{"serology"}, \code{"sentinel"} or
  \code{"seasonal"}.}
\item{data}{A data frame, or the path of a table or a study file.}
\item{kind}{\code{"outbreak"}, \code{"conditioned"}, \code{"world"} or \code{"data"}. Another
  package's model, given here, goes on to \code{stats::\link[stats]{simulate}}.}
\item{run}{A fit, or its folder. With \code{hub}, \code{forecast()} also takes a list of them, and
  writes one file to submit.}
\item{...}{Settings; see below. For \code{compare()}: fits or their folders, one by one or in a
  list, with names if you like.}
\item{sera}{For fits to single people's sera, which a folder does not hold: the data frame or
  file that was fitted. Each such fit is repeated.}
\item{out}{The folder to write. By default it is a temporary one, which goes when R ends.}
\item{overwrite}{Whether to replace a folder that flustan wrote.}
\item{report}{Whether to draw the page, \file{report.html}.}
\item{quiet}{Whether to leave out notes and progress, which are messages.}
}
\section{Settings}{
Each flag of the command is an argument, with underscores: \code{--date-order dmy} is
\code{date_order = "dmy"}. \command{flustan fit outbreak --help} lists those of one command.

\tabular{ll}{
A switch \tab \code{drift = TRUE}, \code{retry = FALSE} \cr
A date \tab \code{start = as.Date("1971-08-15")} \cr
A repeated flag \tab \code{quantile = c(0.1, 0.5, 0.9)} \cr
A period \tab \code{intervention = list(c(first, last))}. A plain vector is several dates \cr
Values by name \tab \code{fix = c(seeds = 2)}; also \code{prior}, \code{set}, \code{column},
  \code{where} \cr
Another table \tab \code{swabs = frame}; \code{contacts} may be a matrix \cr
Scenarios \tab \code{scenario = list("outbreak-as-fitted", plan)} \cr
}

A scenario is a name, a path, or a list with the keys of a scenario file, in which \code{measures}
and the like are data frames or lists of lists. To repeat a result give \code{seed}:
\code{set.seed()} does not reach flustan.
}
\section{The program}{
It is the one that \code{options(flustan.path = )} names, or else the \command{flustan} on
\env{PATH}. No shell sees its arguments. An interrupt stops it and its chains, and leaves no folder.
}
\section{Conditions}{
An error has flustan's message and the class \code{flustan_error}; for bad input, also
\code{flustan_input_error}. A verdict other than \code{ok} is a warning of class
\code{flustan_verdict}, and \code{flustan_caution} or \code{flustan_failed}. The warning's
\code{result} is what the call would have returned.
}
\value{
\code{check()} returns the tidy table; \code{table} picks one of several. The others return what
\code{\link{read_run}} does.
}
\examples{
\dontrun{
cases <- data.frame(
  date = as.Date("1978-01-22") + 0:13,
  in_bed = c(3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4)
)
run <- fit("outbreak", cases, population = 763, observe = "prevalence", seed = 1)
plot(forecast(run, horizon = 7))
summary(simulate("outbreak", run, runs = 200))
}
}

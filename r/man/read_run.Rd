\name{read_run}
\alias{read_run}
\alias{print.flustan_run}
\alias{print.flustan_result}
\alias{summary.flustan_run}
\alias{summary.flustan_result}
\alias{plot.flustan_run}
\alias{plot.flustan_result}
\title{Read and show a fit, or any other result}
\description{
\code{read_run()} opens any folder that flustan wrote. Neither it nor the methods need Python or
the program. Like \code{\link{fit}}, it warns of a verdict other than \code{ok}.
}
\usage{
read_run(folder)

\method{summary}{flustan_run}(object, ...)
\method{summary}{flustan_result}(object, ...)
\method{plot}{flustan_run}(x, y = NULL, panels = NULL, ...)
\method{plot}{flustan_result}(x, y = NULL, panels = NULL, ...)
}
\arguments{
\item{folder}{The folder's path.}
\item{x, object}{A fit or another result.}
\item{y}{What to plot: a curve such as \code{"Rt"}, \code{"draws"} for histograms, or the name of
  a figure of the page, which is shown as its picture. By default, the data with the predictions.
  A wrong name gets the list.}
\item{panels}{The places, ages or variables to show. By default the first twelve.}
\item{...}{Not used.}
}
\section{Methods}{
\tabular{lll}{
\tab A fit \tab Another result \cr
\code{summary()} \tab Each variable's estimates \tab Its main table, or quantiles over the runs \cr
\code{plot()} \tab A ggplot \tab A ggplot \cr
\code{posterior::as_draws()} \tab The draws \tab Of a simulation, a row for each run \cr
\code{loo::loo()} \tab PSIS-LOO; needs \pkg{ncdf4} \tab An error \cr
}
}
\value{
A list. A fit has the class \code{flustan_run}, with \code{model}, \code{criteria} and the data
frames \code{summary}, \code{draws} and \code{series}. Anything else is a \code{flustan_result},
with \code{kind}, the headline numbers in \code{results}, and each table under its file's name.

Both have \code{verdict}, \code{findings}, \code{headlines}, the tidy tables in \code{inputs},
\code{folder}, and all of \file{run.json} in \code{manifest}. Dates are \code{Date}s, and labels
stay text.
}
\examples{
\dontrun{
run <- read_run("outputs/island")
plot(run, "Rt") + ggplot2::labs(title = "Tristan da Cunha")
posterior::summarise_draws(posterior::as_draws(run))
loo::loo(run)
}
}

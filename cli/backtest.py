"""`flustan backtest`."""

from functools import partial

import click

from flustan.api.options import BacktestOptions
from flustan.models import MODELS, Entry, entry_of

from .options import data_flags, described, fitting_flags, flags, model_group
from .results import produce_resumable

_SUMMARY = "Forecast from past dates, each with the data then known, and score against what came."
_WRITES = "Writes a hubverse file for each date in forecasts/, scores.csv, and a page."
_RESUMES = "After an interruption, run it again to resume."
_EXAMPLE = "seasonal admissions-as-of.csv.gz --final admissions.csv --season 2024-25"


def _command(model: str, entry: Entry) -> click.Command:
    final = click.Option(
        ["--final"], metavar="FILE", help="The values to score against.  [default: DATA's latest]"
    )
    others = [flag for flag in data_flags(entry) if flag.name not in BacktestOptions.model_fields]
    return click.Command(
        model,
        callback=partial(produce_resumable, "backtest", model),
        short_help=entry.summary,
        help=described(
            _SUMMARY, f"backtest {model} {entry.example} --season 2024-25", _WRITES, _RESUMES
        ),
        params=[*flags(BacktestOptions), final, *others, *fitting_flags()],
    )


_FORECASTING = [model for model in MODELS if entry_of(model).forecasts]
backtest = model_group("backtest", _SUMMARY, _EXAMPLE, _command, _FORECASTING)

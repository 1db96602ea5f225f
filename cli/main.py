"""`flustan`: the commands, and how each way of stopping reaches the user."""

import atexit
import gc
import os
import signal
import sys
from typing import Any

import click

from flustan.messages.errors import FlustanError, cause_of

from .backtest import backtest
from .calibrate import calibrate
from .check import check
from .compare import compare
from .completion import completion, offer_values
from .examples import examples
from .fit import fit
from .forecast import forecast
from .report import report
from .setup import setup
from .simulate import simulate

_INTERRUPTED = 130


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except FlustanError as error:
            if error.__cause__ and os.environ.get("FLUSTAN_DEBUG"):
                raise
            message, status = f"Error: {error}", error.exit_status
        except KeyboardInterrupt:
            message, status = "Interrupted.", _INTERRUPTED
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            if os.environ.get("FLUSTAN_DEBUG"):
                raise
            message, status = f"Error: {cause_of(error)} Set FLUSTAN_DEBUG=1 to see where.", 1
        click.echo(message, err=True)
        ctx.exit(status)


@click.group(
    cls=_Commands,
    commands=[
        backtest,
        calibrate,
        check,
        compare,
        completion,
        examples,
        fit,
        forecast,
        report,
        setup,
        simulate,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="flustan")
def flustan() -> None:
    """Learn how influenza spreads from the data you have.

    \b
    Example:
      flustan examples demo
      flustan fit outbreak demo/tristan-da-cunha.csv
    """


offer_values(flustan)


def main() -> None:
    # A scheduler's SIGTERM, or a closed terminal without nohup, cleans up as Ctrl-C does.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # Our arrays are small, and idle BLAS threads would take cores from the chains.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["MPLBACKEND"] = "agg"
    # Collecting garbage among the libraries' objects takes seconds, as they load and at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    flustan()

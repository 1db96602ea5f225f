"""Flags from the declarations of settings. Values go through as text; the library checks them."""

import typing
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal

import click
from pydantic.fields import FieldInfo

from flustan.choices.settings import About, Settings, flag_of, is_required, unit_of
from flustan.engine.options import Sampling
from flustan.messages.errors import InputError
from flustan.models import MODELS, Entry, entry_of
from flustan.tables.limits import within_limit
from flustan.tables.options import Reading


def flags(*kinds: type[Settings]) -> list[click.Parameter]:
    return [_flag(name, field) for kind in kinds for name, field in kind.model_fields.items()]


def data_flags(entry: Entry) -> list[click.Parameter]:
    """DATA, and all that says how to read it."""
    declared = entry.settings.model_fields
    tables = [
        click.Option(
            [flag_of(role), role],
            metavar="FILE",
            help=f"The {role} table: {holds}",
            hidden=bool(entry.named_by),  # R gives its data frames this way
        )
        for role, holds in entry.tables.items()
        if len(entry.tables) > 1 and role not in declared
    ]
    study = click.Option(
        ["--study"], metavar="FILE", help="Take settings from this study file. Flags win over it."
    )
    data = click.Argument(
        ["data"],
        nargs=-1 if entry.forecasts else 1,  # several files are versions
        required=True,
        metavar="DATA",
        callback=lambda _context, _name, paths: _within_limit(paths),
    )
    reading = [flag for flag in flags(Reading) if flag.name not in declared]
    return [data, *flags(entry.settings), *tables, study, *reading]


def _within_limit(paths: str | Sequence[str]) -> str | list[str]:
    checked = list(map(within_limit, [paths] if isinstance(paths, str) else paths))
    return checked if len(checked) > 1 else checked[0]


def fitting_flags() -> list[click.Parameter]:
    return [
        pairs_flag("fix", "NAME=VALUE", "Hold a parameter at a value. Repeatable."),
        pairs_flag("prior", "NAME=PRIOR", "Such as 'R0=lognormal(log 2, 0.5)'. Repeatable."),
        *flags(Sampling, About),
        *folder_flags(),
        click.Option(["--strict"], is_flag=True, help="Exit with 3 unless the verdict is ok."),
    ]


def folder_flags() -> list[click.Parameter]:
    return [
        click.Option(["--out"], metavar="DIR", help="Where to write.  [default: under outputs/]"),
        click.Option(
            ["--overwrite"], is_flag=True, help="Replace a folder that is as flustan wrote it."
        ),
        click.Option(["--no-report"], is_flag=True, help="Skip the page and its figures."),
    ]


def pairs_flag(name: str, metavar: str, help: str) -> click.Option:
    return click.Option(
        [flag_of(name), name], multiple=True, metavar=metavar, help=help, callback=_pairs
    )


def described(summary: str, example: str, *more: str) -> str:
    return "\n\n".join([summary, *more, f"\b\nExample:\n  flustan {example}"])


def model_group(
    name: str,
    summary: str,
    example: str,
    command: Callable[[str, Entry], click.Command],
    models: Iterable[str] = MODELS,
) -> click.Group:
    """`flustan NAME`, with a `command` for each model."""
    commands = [command(model, entry_of(model)) for model in models]
    help = described(summary, f"{name} {example}")
    return click.Group(name, commands, help=help, subcommand_metavar="MODEL DATA [OPTIONS]")


def _pairs(
    ctx: click.Context, flag: click.Parameter, texts: Sequence[str]
) -> dict[str, str] | None:
    pairs: dict[str, str] = {}
    for text in texts:
        # A label may hold an equals sign, as in boost[>=65]=5.
        cut = text.find("=", text.find("]") if "[" in text.partition("=")[0] else 0)
        if cut < 1:
            raise InputError(f"{flag.opts[0]} {text!r} should have the form {flag.metavar}.")
        name, value = text[:cut].strip(), text[cut + 1 :].strip()
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag.opts[0]} gives {name} two different values. Keep one.")
    return pairs or None


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts(argument)


def _flag(name: str, field: FieldInfo) -> click.Option:
    flag, parts = flag_of(name), list(_parts(field.annotation))
    origins = [typing.get_origin(part) for part in parts]
    choices = [part for part in parts if typing.get_origin(part) is Literal]
    metavar = unit_of(field) or "|".join(str(one) for each in choices for one in each.__args__)
    help = field.description or ""
    if dict in origins:
        return pairs_flag(name, metavar, f"{help} Repeatable.")
    if tuple in origins:
        shown = f"  [default: {', '.join(map(str, field.default))}]" if field.default else ""
        return click.Option(
            [flag, name],
            multiple=True,
            metavar=metavar,
            help=f"{help} Repeatable.{shown}",
            callback=lambda ctx, flag, values: values or None,
        )
    if bool in parts:
        shown = "" if field.default is None else f"  [default: {'on' if field.default else 'off'}]"
        return click.Option([f"{flag}/--no-{flag[2:]}", name], default=None, help=help + shown)
    shown = "" if field.default is None else f"  [default: {field.default}]"
    return click.Option(
        [flag, name], metavar=metavar, help=help + ("  [required]" if is_required(field) else shown)
    )

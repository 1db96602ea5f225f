"""The tables in R's .rds, .rda and .RData files. Nothing in them is ever executed."""

import re
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables.files.statistical import labelled
from flustan.tables.limits import MAX_R_BYTES, check_bytes, check_cells

_START = rb"RD[AXB][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{5,}|B\n[\x02\x03]\0\0\0"
_DEEPEST = 4  # lists within lists
_REPEAT = "\x1f"
_DAY = 86_400

_Attributes = Mapping[str, Any]


def is_r(data: bytes) -> bool:
    return bool(re.match(_START, data))


def frames(data: bytes, name: str) -> dict[str, pd.DataFrame]:
    """Each table under its name in R, such as `Flu2009$incidence`."""
    import rdata

    check_bytes(len(data), f"{name}, unpacked,", MAX_R_BYTES)
    classes: dict[str | bytes, Any] = {
        "data.frame": _data_frame,
        "factor": _factor,
        "ordered": _factor,
        "POSIXlt": lambda parts, _: _calendar_days(parts),
        "Date": lambda days, _: _times(np.floor(_floats(days)) * _DAY),
        "POSIXct": _clock_times,
        "haven_labelled": _labelled,
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of classes, such as a tibble's, that add nothing
            parsed = rdata.parser.parse_data(data, altrep_constructor_dict=_bounded(name))
            _prepare(parsed.object)
            held = rdata.conversion.convert(parsed, constructor_dict=classes)
            found = dict(_tables(held, ()))
    except InputError:
        raise
    except Exception:  # damage surfaces as almost any kind of error
        raise InputError(
            f"{name} is an R file that is damaged, or holds objects that only R can open. Save "
            "the data frame alone, with saveRDS() or write.csv()."
        ) from None
    if not found:
        raise InputError(f"{name} holds no data frame, matrix or vector. Save one with saveRDS().")
    return found


def _bounded(name: str) -> dict[bytes, Any]:
    """R stores 1:n in a few bytes, whatever n is."""
    from rdata.parser import DEFAULT_ALTREP_MAP as USUAL

    def sequence(kind: bytes, state: Any) -> Any:
        check_cells(int(state.value[0]), 1, name)
        return USUAL[kind](state)

    return {**USUAL, **{kind: partial(sequence, kind) for kind in USUAL if b"compact" in kind}}


def _prepare(top: Any) -> None:
    """Functions, formulas and environments become NULL, so that a workspace's tables still open."""
    from rdata.parser import RObjectType as Type

    code = {Type.CLO, Type.ENV, Type.LANG, Type.BCODE, Type.EXPR, Type.EXTPTR, Type.S4, Type.RAW}
    waiting = [top]
    while waiting:
        held = waiting.pop()
        meant = held.referenced_object if held.info.type == Type.REF else held
        if meant.info.type in code or meant.info.type == Type.NILVALUE:
            held.info.type, held.info.object, held.attributes = Type.NILVALUE, False, None
        elif held.info.type in (Type.LIST, Type.VEC):
            waiting += held.value
        if held.attributes is not None:
            waiting.append(held.attributes)
            _keep_namesakes(held.attributes)


def _keep_namesakes(pairs: Any) -> None:
    """rdata keeps only the last column of each name, so repeats are marked until it is done."""
    attributes = {}
    while pairs.tag is not None:
        symbol = pairs.tag.referenced_object or pairs.tag
        attributes[symbol.value.value], pairs = pairs.value
    if b"row.names" in attributes and b"names" in attributes:
        seen = set()
        for name in attributes[b"names"].value:
            while name.value is not None and name.value in seen:
                name.value += _REPEAT.encode()
            seen.add(name.value)


def _tables(held: Any, path: tuple[str, ...]) -> Iterator[tuple[str, pd.DataFrame]]:
    title = "$".join(path)
    if isinstance(held, pd.DataFrame):
        yield title, held
    elif isinstance(held, dict) and (curve := _dated_counts(held)) is not None:
        yield title, curve
    elif isinstance(held, dict) and "call" in held:
        return  # a fitted model, which keeps a copy of its data
    elif isinstance(held, dict | list) and len(path) < _DEEPEST:
        for key, each in held.items() if isinstance(held, dict) else enumerate(held, 1):
            yield from _tables(each, (*path, str(key)))
    elif getattr(held, "ndim", 0) == 2:
        yield title, _matrix(held)
    elif getattr(held, "ndim", 0) == 1 and len(held) > 1 and held.dtype.kind in "if":
        name = path[-1] if path else "value"
        yield title, pd.DataFrame({"day": range(1, len(held) + 1), name: _floats(held)})


def _dated_counts(held: Mapping[str, Any]) -> pd.DataFrame | None:
    """An object of the package `incidence`, whose dates start their intervals."""
    dates, counts = held.get("dates", 0), held.get("counts", 0)
    if np.ndim(dates) != 1 or np.ndim(counts) != 2 or len(dates) != len(counts):
        return None
    frame = _matrix(counts).reset_index(drop=True)
    frame = frame.set_axis(["cases"], axis=1) if frame.shape[1] == 1 else frame
    return frame.assign(date_start=_column(dates))


def _matrix(held: Any) -> pd.DataFrame:
    if hasattr(held, "to_pandas"):  # it has names
        return held.to_pandas().rename_axis(index=None, columns=None)
    return pd.DataFrame(held, columns=[f"V{at + 1}" for at in range(held.shape[1])])


def _data_frame(columns: Any, attributes: _Attributes) -> pd.DataFrame:
    flat = {str(name): _column(each) for name, each in dict(columns).items()}
    frame = pd.DataFrame({name: each for name, each in flat.items() if each is not None})
    frame = frame.rename(columns=lambda name: name.rstrip(_REPEAT))
    labels = np.asarray(attributes["row.names"])
    named = labels.dtype.kind == "U" and not np.char.isdigit(labels).all()
    return frame.set_axis(labels) if named else frame


def _column(values: Any) -> Any:
    """None for a list or a matrix, which is no column of cells."""
    if isinstance(values, pd.Categorical | pd.DatetimeIndex):
        return values
    if getattr(values, "ndim", 0) != 1:
        return None
    return _floats(values) if np.ma.isMaskedArray(values) else np.asarray(values)


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _factor(codes: Any, attributes: _Attributes) -> pd.Categorical:
    levels = np.array([None, *attributes["levels"]], dtype=object)
    return pd.Categorical(levels[np.nan_to_num(_floats(codes)).astype(int)])


def _times(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.where(np.isfinite(seconds), seconds, np.nan).astype("datetime64[s]"))


def _calendar_days(parts: _Attributes) -> pd.DatetimeIndex:
    """What strptime() gives."""
    year, month, day = (_floats(parts[name]) for name in ("year", "mon", "mday"))
    fields = pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day})
    return pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))


def _clock_times(values: Any, attributes: _Attributes) -> pd.DatetimeIndex:
    """R keeps seconds in UTC, and often not the zone in which they were typed."""
    zone = str(next(iter(attributes.get("tzone", [])), "") or "UTC")
    return _times(np.floor(_floats(values))).tz_localize("UTC").tz_convert(zone)


def _labelled(values: Any, attributes: _Attributes) -> np.ndarray:
    """haven's columns from SPSS keep the codes that are declared missing, and those labelled."""
    cells = pd.Series(_column(values))
    missing = cells.isin(list(attributes.get("na_values", [])))
    missing |= cells.between(*attributes["na_range"]) if "na_range" in attributes else False
    codes = attributes.get("labels", ())
    labels = codes.to_series() if hasattr(codes, "to_series") else pd.Series()
    return labelled(cells.mask(missing), {code: str(n) for n, code in labels.items()}).to_numpy()

"""Priors as users write them, `normal(1.25, 0.3)`, and as stan/functions/priors.stan takes them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from flustan.messages.errors import suggest

Array = NDArray[np.float64]


@dataclass(frozen=True)
class _Family:
    number: int  # in priors.stan
    arguments: tuple[str, ...]
    support: tuple[float, float]
    cdf: Callable[..., Any]
    quantile: Callable[..., Any]


def _normal_on(
    number: int, names: tuple[str, str], support: tuple[float, float], link: Any, inverse: Any
) -> _Family:
    """The family in which `link(x)` is normal."""
    return _Family(
        number,
        names,
        support,
        lambda x, a, b: special.ndtr((link(x) - a) / b),
        lambda p, a, b: inverse(a + b * special.ndtri(p)),
    )


_ANY, _POSITIVE, _SHARE = (-math.inf, math.inf), (0.0, math.inf), (0.0, 1.0)
_MUST_BE_POSITIVE = {"sd", "sdlog", "sdlogit", "a", "b", "shape", "rate"}
FAMILIES = {
    "uniform": _Family(
        1, ("low", "high"), _ANY, lambda x, a, b: (x - a) / (b - a), lambda p, a, b: a + p * (b - a)
    ),
    "normal": _normal_on(2, ("mean", "sd"), _ANY, lambda x: x, lambda z: z),
    "lognormal": _normal_on(3, ("meanlog", "sdlog"), _POSITIVE, np.log, np.exp),
    "beta": _Family(
        4,
        ("a", "b"),
        _SHARE,
        lambda x, a, b: special.betainc(a, b, x),
        lambda p, a, b: special.betaincinv(a, b, p),
    ),
    "gamma": _Family(
        5,
        ("shape", "rate"),
        _POSITIVE,
        lambda x, a, b: special.gammainc(a, b * x),
        lambda p, a, b: special.gammaincinv(a, p) / b,
    ),
    "exponential": _Family(
        6, ("rate",), _POSITIVE, lambda x, a: -np.expm1(-a * x), lambda p, a: -np.log1p(-p) / a
    ),
    "halfnormal": _Family(
        7,
        ("sd",),
        _POSITIVE,
        lambda x, a: 2 * special.ndtr(x / a) - 1,
        lambda p, a: a * special.ndtri((1 + p) / 2),
    ),
    "logitnormal": _normal_on(8, ("meanlogit", "sdlogit"), _SHARE, special.logit, special.expit),
    # 1/sqrt(x) is half-normal: the usual prior for a negative binomial's size.
    "inv_sqrt_halfnormal": _Family(
        9,
        ("sd",),
        _POSITIVE,
        lambda x, a: 2 * special.ndtr(-1 / (a * np.sqrt(x))),
        lambda p, a: (a * special.ndtri(p / 2)) ** -2.0,
    ),
}


@dataclass(frozen=True)
class Prior:
    """A distribution cut to the range from `low` to `high`, or a value fixed at both."""

    family: str
    arguments: tuple[float, ...]
    low: float
    high: float
    cut: tuple[float, float] = _ANY  # the ends that were written, as in Stan: T[low, high]

    @property
    def is_free(self) -> bool:
        return self.family != "fixed"

    @property
    def is_vague(self) -> bool:
        """Whether its central 95% spans more than twentyfold."""
        return self.is_free and bool(self.quantile(0.975) > 20 * self.quantile(0.025))

    def __str__(self) -> str:
        """Exact: parsing it gives this prior back."""
        return self.written(lambda number: repr(number).removesuffix(".0"))

    def written(self, form: Callable[[float], str] = "{:.4g}".format) -> str:
        numbers = ", ".join(map(form, self.arguments))
        ends = ",".join(form(end) if math.isfinite(end) else "" for end in self.cut)
        cut = f" T[{ends}]" if self.cut != _ANY else ""
        return f"{self.family}({numbers}){cut}" if self.is_free else f"fixed at {numbers}"

    def for_stan(self) -> list[float]:
        number = FAMILIES[self.family].number if self.is_free else 0
        return [number, *(*self.arguments, 0.0)[:2], self.low, self.high]

    def _uncut_cdf(self, x: Any) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(FAMILIES[self.family].cdf(np.asarray(x, float), *self.arguments))

    def cdf(self, x: Any) -> Array:
        if not self.is_free:
            return np.asarray(np.greater_equal(x, self.low), float)
        below, above = self._uncut_cdf([self.low, self.high])
        return (self._uncut_cdf(np.clip(x, self.low, self.high)) - below) / (above - below)

    def quantile(self, p: Any) -> Array:
        if not self.is_free:
            return np.full(np.shape(p), self.low)
        below, above = self._uncut_cdf([self.low, self.high])
        with np.errstate(all="ignore"):
            x = FAMILIES[self.family].quantile(
                below + np.asarray(p) * (above - below), *self.arguments
            )
        return np.clip(x, self.low, self.high)

    def raw(self, x: float) -> float:
        """The inverse of `between` in priors.stan, kept finite."""
        if math.isinf(self.low) and math.isinf(self.high):
            return x
        if math.isinf(self.low) or math.isinf(self.high):
            return math.log(min(max(min(x - self.low, self.high - x), 1e-12), 1e12))
        share = (x - self.low) / (self.high - self.low)
        return float(special.logit(np.clip(share, 1e-9, 1 - 1e-9)))


def fixed(value: float) -> Prior:
    return Prior("fixed", (float(value),), float(value), float(value))


def parse_prior(text: str, low: float, high: float) -> Prior:
    """The prior of a quantity that lies from `low` to `high`. A ValueError gives the cause."""
    call = re.fullmatch(r"\s*([A-Za-z_-]+)\s*\((.*)\)\s*(?:T\s*\[(.*)\]\s*)?", text)
    if not call:
        raise ValueError("write a family and its numbers, such as normal(1.25, 0.3).")
    spellings = {name.replace("_", ""): name for name in FAMILIES}
    name = spellings.get(re.sub("[-_]", "", call[1].lower()))
    if name is None:
        raise ValueError(f"there is no family {call[1]!r}. {suggest(call[1], FAMILIES)}")
    family = FAMILIES[name]
    form = f"{name}({', '.join(family.arguments)})"
    words = call[2].split(",")
    if len(words) != len(family.arguments):
        raise ValueError(f"write it as {form}.")
    arguments = tuple(map(_argument, words))
    for meaning, number in zip(family.arguments, arguments, strict=True):
        if meaning in _MUST_BE_POSITIVE and number <= 0:
            raise ValueError(f"in {form}, {meaning} must be above 0.")
    possible = f"the parameter lies {range_in_words(low, high)}"
    if name == "uniform":
        if call[3] is not None:
            raise ValueError(f"{form} has its own ends, so leave out T[...].")
        if arguments[0] >= arguments[1]:
            raise ValueError(f"in {form}, low must be below high.")
        if arguments[0] < low or arguments[1] > high:
            raise ValueError(f"{possible}, so keep both ends in that range.")
        return Prior(name, arguments, arguments[0], arguments[1])
    cut = _ANY if call[3] is None else _cut(call[3])
    lows, highs = zip((low, high), family.support, cut, strict=True)
    prior = Prior(name, arguments, max(lows), min(highs), cut)
    below, above = prior._uncut_cdf([prior.low, prior.high])
    if not (prior.low < prior.high and above - below > 1e-3):
        possible += f" and is cut to lie {range_in_words(*cut)}" * (cut != _ANY)
        raise ValueError(f"{possible}, where this prior has almost no weight. Move it there.")
    return prior


def _cut(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise ValueError("write its ends as T[low,high], T[low,] or T[,high].")
    words = zip(text.split(","), _ANY, strict=True)
    low, high = (_argument(word) if word.strip() else end for word, end in words)
    if low >= high:
        raise ValueError("in T[low,high], low must be below high.")
    return low, high


def range_in_words(low: float, high: float) -> str:
    if math.isinf(high):
        return "anywhere" if math.isinf(low) else f"above {low:g}"
    return f"below {high:g}" if math.isinf(low) else f"between {low:g} and {high:g}"


def _argument(word: str) -> float:
    inside = re.fullmatch(r"\s*log\s*\(?([^()]*)\)?\s*", word)
    try:
        number = math.log(float(inside[1])) if inside else float(word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{word.strip()!r} is not a finite number, or log(...) of a positive one.")
    return number

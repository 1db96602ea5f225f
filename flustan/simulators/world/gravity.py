"""Air travel between the built-in cities, estimated from their size, wealth and distance."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

_EARTH_KM = 6371
_MOST_LEAVING = 0.1  # of a city's people, a day; the formula overshoots for small, rich towns


def kilometres(latitude: Any, longitude: Any, to_latitude: Any, to_longitude: Any) -> Any:
    a, b, east = np.radians(latitude), np.radians(to_latitude), np.radians(to_longitude - longitude)
    haversine = np.sin((b - a) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(east / 2) ** 2
    return 2 * _EARTH_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def terms(cities: pd.DataFrame) -> Iterator[tuple[str, np.ndarray]]:
    """Each term of the log of daily travellers, by origin and destination."""

    def both(values: pd.Series) -> np.ndarray:
        return np.add.outer(values.to_numpy(float), values.to_numpy(float))

    def same(column: str) -> np.ndarray:
        codes = cities[column].factorize()[0]
        return np.equal.outer(codes, codes)

    latitude, longitude = cities["latitude"].to_numpy(), cities["longitude"].to_numpy()
    km = kilometres(latitude[:, None], longitude[:, None], latitude, longitude)
    distance, domestic = np.log(np.maximum(km, 300) / 1000), same("country")
    yield "constant", np.ones_like(km)
    yield "population", both(np.log(cities["population"] / 1e6))
    yield "income", both(np.log(cities["income"] / 1e4))
    yield "distance", distance
    yield "short_haul", np.log(np.clip(km, 50, 500) / 500)
    yield "long_haul", np.log(np.maximum(km, 4000) / 4000)
    yield "domestic", domestic
    yield "domestic_distance", domestic * distance
    yield "same_language", same("language") & ~domestic
    yield "english", both(cities["language"] == "en")
    yield "largest_abroad", both(cities["largest"]) * ~domestic
    yield "largest_at_home", both(cities["largest"]) * domestic
    yield "capital", both(cities["capital"])
    yield "island", both(cities["island"])


def travellers(cities: pd.DataFrame, coefficients: Mapping[str, float]) -> np.ndarray:
    """A day, by origin and destination; the same in both directions."""
    flows = np.exp(sum(coefficients[name] * term for name, term in terms(cities)))
    np.fill_diagonal(flows, 0)
    allowed = np.minimum(_MOST_LEAVING * cities["population"].to_numpy() / flows.sum(1), 1)
    return flows * np.minimum.outer(allowed, allowed)

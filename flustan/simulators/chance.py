"""Random numbers for the kernels.

Every run has a stream of its own, and in the world every city has one for each step of each day.
Scenarios then share their luck wherever they can: a vaccine in one city shifts no random number in
another. NumPy's generators cannot be started or called that cheaply inside compiled code, so this
is SplitMix64 (Steele, Lea and Flood 2014), whose whole state is one word: an array of one uint64.
"""

import math

import numpy as np

from flustan.simulators.jit import jit

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@jit
def _mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@jit
def restart(stream: np.ndarray, key: np.uint64, number: int) -> None:
    """Point `stream` at the start of stream `number` under `key`."""
    stream[0] = _mix(key + _GOLDEN * np.uint64(number))


def new_stream(seed: int, *numbers: int) -> np.ndarray:
    return np.random.SeedSequence([seed, *numbers]).generate_state(1, np.uint64)


@jit
def uniform(stream: np.ndarray) -> float:
    """Strictly between 0 and 1."""
    value, stream[0] = next_uniform(stream[0])
    return value


@jit
def exponential(stream: np.ndarray) -> float:
    return -math.log(uniform(stream))


def _ziggurat_edges() -> np.ndarray:
    """The widths of 256 strips of equal area that cover exp(-x); the first holds the tail."""
    edges = [_TAIL + 1, _TAIL]
    while len(edges) < 256:
        edges.append(-math.log(math.exp(-edges[-1]) + edges[0] * math.exp(-_TAIL) / edges[-1]))
    return np.array([*edges, 0.0])


_TAIL = 7.69711747013104972
_EDGES = _ziggurat_edges()


@jit
def next_uniform(state: np.uint64) -> tuple[float, np.uint64]:
    """For the tightest loops, which keep a stream's one word in a register."""
    state += _GOLDEN
    return (np.int64(_mix(state) >> np.uint64(12)) + 0.5) * 2.0**-52, state


@jit
def next_exponential(state: np.uint64) -> tuple[float, np.uint64]:
    """Marsaglia and Tsang's (2000) ziggurat, which needs no logarithm.

    It takes a varying number of words, so streams that must stay paired use `exponential`.
    """
    beyond = 0.0
    while True:
        state += _GOLDEN
        word = _mix(state)
        strip = word & np.uint64(255)
        outer, inner = _EDGES[strip], _EDGES[strip + np.uint64(1)]
        x = np.int64(word >> np.uint64(11)) * 2.0**-53 * outer
        if x < inner:
            return beyond + x, state
        if strip == 0:
            beyond += _TAIL
        else:
            height, state = next_uniform(state)
            if (1 - height) * math.exp(-outer) + height * math.exp(-inner) < math.exp(-x):
                return beyond + x, state


@jit
def binomial(stream: np.ndarray, n: int, p: float) -> int:
    """Exact, in a time that does not grow with `n`."""
    rarer = min(p, 1 - p)
    if n <= 0 or rarer <= 0:
        count = 0
    elif n <= 32:  # quicker than one logarithm
        count = 0
        for _ in range(n):
            count += uniform(stream) < rarer
    elif n * rarer < 10:
        count = _by_inversion(stream, n, rarer)
    else:
        count = _by_rejection(stream, n, rarer)
    return count if p <= 0.5 else n - count


@jit
def _by_inversion(stream: np.ndarray, n: int, p: float) -> int:
    left = uniform(stream)
    mass = math.exp(n * math.log1p(-p))
    odds = p / (1 - p)
    count = 0
    while left > mass > 0 and count < n:
        left -= mass
        mass *= odds * (n - count) / (count + 1)
        count += 1
    return count


@jit
def _by_rejection(stream: np.ndarray, n: int, p: float) -> int:
    """Algorithm BTRS of Hörmann (1993), for p <= 0.5 and n p >= 10."""
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u = uniform(stream) - 0.5
        v = uniform(stream)
        edge = 0.5 - abs(u)
        count = math.floor((2 * a / edge + b) * u + n * p + 0.5)
        if count < 0 or count > n:
            continue
        if edge >= 0.07 and v <= 0.92 - 4.2 / b:
            return count
        mode = math.floor((n + 1) * p)
        log_ratio = (
            (math.lgamma(mode + 1.0) - math.lgamma(count + 1.0))
            + (math.lgamma(n - mode + 1.0) - math.lgamma(n - count + 1.0))
            + (count - mode) * math.log(p / (1 - p))
        )
        if math.log(v * (2.83 + 5.1 / b) * spread / (a / edge**2 + b)) <= log_ratio:
            return count


@jit
def at_least_one(stream: np.ndarray, n: int, hazard: float, clock: float) -> int:
    """How many of `n` people have an event, given that an exponential `clock` ran out among them.

    A caller walks one clock over many groups, taking `n * hazard` off it for each. That gives each
    group its binomial count, and needs no random number for the many groups with none.
    """
    first = min(int(clock / hazard), n - 1)
    return 1 + binomial(stream, n - first - 1, -math.expm1(-hazard))

"""The exact simulator beside rebop, and the paper's 10,000 conditioned runs.

pip install rebop
python benchmarks/simulate_outbreak.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import rebop
from measuring import cost_of

import flustan
from flustan.machine.resources import bundled
from flustan.simulators.outbreak.chain import STATES
from flustan.simulators.outbreak.ensemble import chain_inputs, simulate_outbreaks

RUNS, DAYS, POPULATION = 10_000, 49, 284


def rebop_model(rates: np.ndarray) -> rebop.Gillespie:
    transmission, latent, recovery, waning, symptomatic, protected, *_ = rates
    model = rebop.Gillespie()
    for rate, before, after in (
        (transmission, ["S", "I"], ["E1", "I"]),
        (latent, ["E1"], ["E2"]),
        (latent * symptomatic, ["E2"], ["I"]),
        (latent * (1 - symptomatic), ["E2"], ["A"]),
        (recovery, ["I"], ["R"]),
        (recovery, ["A"], ["R"]),
        (waning * protected, ["R"], ["L"]),
        (waning * (1 - protected), ["R"], ["T"]),
        (waning, ["T"], ["S"]),
    ):
        model.add_reaction(rate, before, after)
    return model


def against_rebop(run: flustan.Run) -> None:
    """One core each, at the posterior medians. CPU time."""
    first, rates = chain_inputs(run.draws.quantile([0.5] * RUNS), POPULATION, 1.0, True)
    simulate_outbreaks(first[:1], rates[:1], DAYS, False, 1, 1)  # loads the compiled code
    began = time.process_time()
    events = simulate_outbreaks(first, rates, DAYS, False, 1, 1).events
    ours = events / (time.process_time() - began)
    print(f"flustan: {ours / 1e6:.1f} million events a second")

    model, start = rebop_model(rates[0]), dict(zip(STATES, first[0].tolist(), strict=True))
    # rebop does not count events unless it stores each one. Both methods are exact, so it makes as
    # many as we do on average; a sample checks that.
    sample = [model.run(start, DAYS, 0, rng=seed).sizes["time"] - 2 for seed in range(300)]
    print(f"events a run: {events / RUNS:.0f} here, {np.mean(sample):.0f} in 300 of rebop's")
    began = time.process_time()
    for seed in range(RUNS):
        model.run(start, DAYS, DAYS, rng=seed)
    whole = time.process_time() - began
    print(f"rebop: {events / whole / 1e6:.1f} million, ratio {ours * whole / events:.1f}")

    # Most of that is rebop's cost per call. One run of many people leaves only its events.
    first, rates = chain_inputs(run.draws.quantile([0.5]), RUNS * POPULATION, 1.0, True)
    first[0, STATES.index("I")] *= RUNS
    began = time.process_time()
    events = simulate_outbreaks(first, rates, DAYS, False, 1, 1).events
    middle = time.process_time()
    rebop_model(rates[0]).run(dict(zip(STATES, first[0].tolist(), strict=True)), DAYS, DAYS, rng=1)
    ratio = (time.process_time() - middle) / (middle - began)
    print(f"one run of {events / 1e6:.0f} million events: ratio {ratio:.1f}")


def conditioned(run: flustan.Run) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = run.save(Path(scratch, "fit"), report=False)
        for at, runs in (("median", RUNS), ("q25", 1000), ("q75", 1000)):
            out = Path(scratch, at)
            options = ["--at", at, "--runs", runs, "--seed", 1, "--out", out]
            cost = cost_of("simulate", "conditioned", "--from", folder, *options)
            print(f"conditioned, {runs:,} runs at {at}: {cost}, {flustan.load(out).results}")


if __name__ == "__main__":
    fit = flustan.fit("outbreak", bundled("data") / "tristan-da-cunha.toml", seed=1)
    against_rebop(fit)
    conditioned(fit)

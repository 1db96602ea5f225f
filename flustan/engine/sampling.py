"""A whole fit: find the mode, sample, check, and sample again if the checks ask for it."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from flustan.engine.diagnostics import mixing, mixing_findings, transition_findings
from flustan.engine.options import Sampling
from flustan.engine.problem import Arrays, Problem, Sampled
from flustan.engine.runner import FAST, MAX_TREE_DEPTH, RK45, Tuning, by_chain, running
from flustan.engine.solver_check import SD_THAT_MATTERS, check_solver, solver_findings, spaced
from flustan.engine.starts import find_modes, jittered, maximise_likelihood, second_mode
from flustan.findings import Finding, verdict_of
from flustan.preloading import preloading
from flustan.progress import log, progress

_CURVE_DRAWS = 800
_MOST_REFINEMENTS = 3
_SAFER = ((0.97, 2), (0.99, 4))  # adapt_delta, and how many times longer if mixing was poor
# Chains that already need this many steps a draw are on a ridge that smaller steps do not mend,
# and a retry would cost ten times as much.
_MOST_STEPS_TO_RETRY = 100
_STATISTICS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


def sample(
    problem: Problem,
    options: Sampling,
    reported: Callable[[Arrays], Mapping[str, NDArray[np.float64]]],
    jobs: int | None = None,
    draws_only: bool = False,
) -> Sampled:
    """`reported` turns Stan's values into the named (chain, draw) arrays whose mixing is judged.

    `draws_only` skips the curves and the maximum likelihood.
    """
    seed = options.seed or 0
    rng = np.random.default_rng(seed)
    tuning = Tuning(options.warmup, options.draws, problem.adapt_delta)
    safer = list(_SAFER) if options.retry else []
    every_draw = np.arange(options.chains * options.draws)
    timing = {"sampling_seconds": 0.0, "gradients": 0, "attempts": 0}
    refinements = 0
    notes: list[Finding] = []

    if options.solver != "fast" and problem.steps_per_day:
        log.info(
            "--solver rk45 is 100 to 16,000 times slower than the default, the more so with many "
            "ages and titres. Every default fit is already checked against it."
        )
    with running(problem, FAST if options.solver == "fast" else RK45, jobs) as runner:
        optima = find_modes(runner, rng)
        while True:
            iterations = options.chains * (tuning.warmup + tuning.draws * tuning.thin)
            with progress("Sampling", iterations) as show, preloading():
                starts = jittered(optima[0].point, options.chains, rng)
                chains = runner.sample(starts, tuning, seed, show)
            timing["sampling_seconds"] += chains.seconds
            timing["gradients"] += chains.gradients
            timing["attempts"] += 1
            generated = by_chain(runner.generate(chains, every_draw, 1, seed), chains.count)
            values = {**chains.arrays(), **generated}
            log_lik = problem.total(values["log_lik"])

            check = check_solver(runner, chains, log_lik.ravel()) if problem.steps_per_day else None
            can_refine = runner.solver == FAST and refinements < _MOST_REFINEMENTS
            if check and check["sd"] > SD_THAT_MATTERS and can_refine:
                runner, refinements = runner.refined(), refinements + 1
                log.info("The solver's error matters here; halving its step.")
                continue

            table = mixing(reported(values))
            saturated = float(np.mean(values["treedepth__"] >= MAX_TREE_DEPTH))
            findings = mixing_findings(table) + transition_findings(
                chains.divergent_share, saturated
            )
            steps = float(values["n_leapfrog__"].mean())
            if not (safer and _worth_retrying(findings, len(every_draw), steps)):
                break
            adapt_delta, longer = safer.pop(0)
            tuning = replace(tuning, adapt_delta=max(adapt_delta, problem.adapt_delta))
            if mixing_findings(table):
                tuning = replace(tuning, warmup=2 * options.warmup, thin=longer)
            log.info("The diagnostics fell short; sampling again with safer settings.")
            message = (
                "The first diagnostics fell short, so the chains were run again with smaller steps "
                f"(adapt_delta {tuning.adapt_delta})"
                + (f", {tuning.thin} times as long, and thinned." if tuning.thin > 1 else ".")
            )
            notes = [Finding("note", "retried", message, "--no-retry turns this off.")]

        curve_draws = spaced(len(every_draw), _CURVE_DRAWS)
        cmdstan = runner.executable.cmdstan
        return Sampled(
            values=values,
            curves={} if draws_only else runner.generate(chains, curve_draws, 2, seed),
            curve_draws=curve_draws,
            sample_stats={name: values[column] for column, name in _STATISTICS.items()},
            mixing=table,
            max_log_lik=np.nan
            if draws_only
            else maximise_likelihood(runner, optima[0], values, log_lik),
            solver_check=check,
            timing=timing,
            findings=[
                *findings,
                *(solver_findings(check) if check else []),
                *second_mode(optima, values),
                *notes,
            ],
            cmdstan={"version": cmdstan.version, "route": cmdstan.route},
        )


def _worth_retrying(findings: list[Finding], draws: int, steps_per_draw: float) -> bool:
    if steps_per_draw > _MOST_STEPS_TO_RETRY:
        return False
    if draws < 500:  # too few to pass on mixing, however well they are drawn
        findings = [finding for finding in findings if finding.code == "divergences"]
    return verdict_of(findings) != "ok"

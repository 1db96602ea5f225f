"""A whole fit: find the mode, sample until the checks are met, and gather what follows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flustan.engine.approximation import approximate
from flustan.engine.attempts import Attempt, Attempts, Named
from flustan.engine.options import Sampling
from flustan.engine.problem import Arrays, Problem, Sampled
from flustan.engine.runner import CURVES, FAST, RK45, running
from flustan.engine.solver_check import solver_findings, spaced
from flustan.engine.starts import find_modes, maximise_likelihood, second_mode
from flustan.engine.work import work_limit
from flustan.messages.progress import log

_CURVE_DRAWS = 800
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
    reported: Callable[[Arrays], Named],
    jobs: int | None = None,
    draws_only: bool = False,
    refuted: Callable[[Sampled], bool] = lambda _: False,
    keep: Callable[[Named], None] = lambda _: None,
) -> Sampled:
    """`reported` turns Stan's values into the named (chain, draw) arrays whose mixing is judged.

    `draws_only` skips the curves and the maximum likelihood. `refuted` says whether the data
    contradict the model, which is then not retried. `keep` gets the draws as soon as there are any:
    under Stan's names, and then as reported.
    """
    if problem.integrated:
        return approximate(problem, options, reported, jobs, keep)
    seed = options.seed or 0
    rng = np.random.default_rng(seed)
    if options.solver != "fast" and problem.steps_per_day:
        log.info(
            "--solver rk45 is hundreds of times slower than the default, and far more with many "
            "ages and titres. Every default fit is already checked against it."
        )
    with running(problem, FAST if options.solver == "fast" else RK45, jobs) as first:
        runner, optima = find_modes(first, rng)
        work = work_limit(options, problem)
        attempts = Attempts(options, work, optima[0].point, rng, reported, keep)

        def gathered(attempt: Attempt) -> Sampled:
            values, check = attempt.values, attempt.solver_check
            curve_draws = spaced(attempt.log_lik.size, _CURVE_DRAWS)
            cmdstan = runner.executable.cmdstan
            return Sampled(
                values=values,
                curves=attempt.runner.generate(attempt.chains, curve_draws, CURVES, seed)
                if problem.has_curves and not draws_only
                else {},
                curve_draws=curve_draws,
                sample_stats={name: values[column] for column, name in _STATISTICS.items()},
                mixing=attempt.mixing,
                max_log_lik=np.nan,
                solver_check=check,
                timing=attempts.timing,
                findings=[
                    *attempt.diagnostics,
                    *(solver_findings(check) if check else []),
                    *second_mode(optima, values),
                    *attempts.findings(attempt),
                ],
                cmdstan={"version": cmdstan.version, "route": cmdstan.route},
            )

        best = attempts.best(runner, lambda attempt: refuted(gathered(attempt)))
        if draws_only:
            return gathered(best)
        highest = maximise_likelihood(best.runner, optima[0], best.values, best.log_lik)
        return replace(gathered(best), max_log_lik=highest)

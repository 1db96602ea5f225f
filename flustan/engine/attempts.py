"""Run the chains, and again while the checks ask for it and the bound on work allows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.engine.diagnostics import mixing, mixing_findings, transition_findings
from flustan.engine.options import USUAL_WORK_LIMIT, Sampling
from flustan.engine.problem import Arrays, Point
from flustan.engine.resuming import joined, last_points, with_metric_of
from flustan.engine.runner import (
    FAST,
    MAX_TREE_DEPTH,
    PREDICTIONS,
    Chains,
    Runner,
    Tuning,
    by_chain,
)
from flustan.engine.solver_check import SD_THAT_MATTERS, check_solver
from flustan.engine.starts import jittered, recentred
from flustan.engine.work import Allowance, OutOfWork, cost_of_steps
from flustan.messages.findings import Finding, verdict_of
from flustan.messages.progress import log, progress

Named = Mapping[str, NDArray[np.float64]]  # (chain, draw) arrays

_MOST_REFINEMENT = 8  # times the solver's usual steps
_RETRIES = 3
_ENOUGH_TO_JUDGE = 500  # draws; fewer cannot pass on mixing, however well they are drawn
_SHORTER = 0.6  # times a step at which too many transitions diverged
_SAFER = ((0.97, 2), (0.99, 4))  # adapt_delta, and how many times longer if mixing was poor
_ENOUGH_TO_WIDEN = 150  # iterations of warm-up
_ROUGH_WARMUP, _ROUGH_TREE_DEPTH = 100, 4
_WARMUP_SHARE = 0.75  # of the work; a longer warm-up would leave too little for the draws
_FEWEST_DRAWS = 50
_NO_RETRY, _ABANDONED = "no further run with safer settings was made", "a safer run was abandoned"
_NOT_REFINED = "the fit was not repeated with a shorter step for the solver"


@dataclass(frozen=True)
class Attempt:
    runner: Runner
    tuning: Tuning
    chains: Chains
    values: Arrays
    log_lik: NDArray[np.float64]  # each draw's total
    solver_check: dict[str, Any] | None
    mixing: pd.DataFrame
    diagnostics: list[Finding]


class Attempts:
    """Those of one fit, with the work that is left and what the user must be told."""

    def __init__(
        self,
        options: Sampling,
        work: float,
        mode: Point,
        rng: np.random.Generator,
        reported: Callable[[Arrays], Named],
        keep: Callable[[Named], None],
    ) -> None:
        self._options, self._mode, self._rng = options, mode, rng
        self._reported, self._keep = reported, keep
        self._left = work
        self._smaller_steps = False
        self._cuts: list[str] = []
        self._notes: dict[str, Finding] = {}
        self.timing = {"sampling_seconds": 0.0, "gradients": 0, "attempts": 0}

    def best(self, runner: Runner, refuted: Callable[[Attempt], bool]) -> Attempt:
        """An attempt stands if the work does not suffice for the next."""
        attempt = self._first(runner)
        safer, retries = list(_SAFER), _RETRIES * self._options.retry
        while not self._cuts:
            if (finer := _finer(attempt)) > 1:
                try:
                    attempt = self._refine(attempt, finer)
                except OutOfWork:
                    self._cuts.append(_NOT_REFINED)
                continue
            near = _is_near(attempt)
            if not (retries and _falls_short(attempt) and (safer or near)):
                break
            if refuted(attempt):
                self._notes["not_retried"] = Finding(
                    "note",
                    "not_retried",
                    "The chains were not run again for better diagnostics, because the data "
                    "already contradict the model, and better sampling would not mend that.",
                    "Change the model first.",
                )
                break
            retries -= 1
            try:
                attempt = self._resume(attempt) if near else self._restart(attempt, *safer.pop(0))
            except OutOfWork:
                self._cuts.append(_ABANDONED)
        return attempt

    def findings(self, attempt: Attempt) -> list[Finding]:
        if not self._cuts:
            return list(self._notes.values())
        limit = self._options.work_limit or USUAL_WORK_LIMIT
        cut_short = Finding(
            "note" if verdict_of(attempt.diagnostics) == "ok" else "caution",
            "cut_short",
            f"The fit was cut short at its limit of {limit:g} times a clean fit's work: "
            f"{'; '.join(self._cuts)}.",
            "So much work usually means that the model does not suit the data, or that they cannot "
            f"tell its parameters apart. If not, allow more with --work-limit {5 * limit:g}.",
        )
        return [cut_short, *self._notes.values()]

    def _first(self, runner: Runner) -> Attempt:
        options, problem, work = self._options, runner.problem, self._left
        tuning = Tuning(options.warmup, options.draws, problem.adapt_delta, problem.thin)
        fewest = min(options.draws, _FEWEST_DRAWS)
        try:
            return self._run(runner, tuning, Allowance(work, _WARMUP_SHARE * work, fewest))
        except OutOfWork:
            log.info("The warm-up took too much work; making a short, rough run instead.")
            warmup = min(options.warmup, _ROUGH_WARMUP)
            tuning = replace(tuning, warmup=warmup, max_depth=_ROUGH_TREE_DEPTH)
            self._cuts.append(
                f"the warm-up could not be finished, so the chains started again with one of "
                f"{warmup} iterations and with short trajectories"
            )
            rest = Allowance((1 - _WARMUP_SHARE) * work, fewest=fewest, insist=True)
            return self._run(runner, tuning, rest)

    def _refine(self, attempt: Attempt, finer: int) -> Attempt:
        runner = attempt.runner.refined(finer)
        dearer = cost_of_steps(runner.refinement) / cost_of_steps(attempt.runner.refinement)
        # Fewer draws from the right posterior are worth more than all of them from a wrong one.
        tuning, fewest = attempt.tuning, max(attempt.tuning.draws // 4, 20)
        if dearer * _an_iteration(attempt) * (tuning.warmup + fewest) > self._left:
            raise OutOfWork
        log.info("The solver's error matters here; shortening its step.")
        return self._run(runner, tuning, Allowance(self._left, fewest=fewest))

    def _resume(self, attempt: Attempt) -> Attempt:
        """Double the chains' length; or, if too many transitions diverged, replace their draws
        with those from shorter steps."""
        before, chains = attempt.tuning, attempt.chains
        diverged = _diverged(attempt)
        shorter = _SHORTER if diverged else 1
        thin = before.thin * (2 if diverged and mixing_findings(attempt.mixing) else 1)
        step = shorter * float(np.median(attempt.values["stepsize__"]))
        tuning = replace(before, warmup=0, thin=thin, step=step)
        if _an_iteration(attempt) / shorter * tuning.iterations > self._left:
            self._cuts.append(_NO_RETRY)
            return attempt
        log.info(
            "The diagnostics fell short; sampling on%s.", " with smaller steps" if diverged else ""
        )
        runner, seed = with_metric_of(attempt.runner, chains), int(self._rng.integers(2**31))
        allowance = Allowance(self._left, fewest=tuning.iterations)
        more = self._sample(runner, last_points(runner, chains), tuning, seed, allowance)
        again = self._judge(attempt.runner, before, more if diverged else joined(chains, more))
        self._note_retry(again, smaller_steps=diverged)
        return again

    def _restart(self, attempt: Attempt, adapt_delta: float, longer: int) -> Attempt:
        before = attempt.tuning
        tuning = replace(before, adapt_delta=max(adapt_delta, before.adapt_delta))
        choices = [tuning]
        if mixing_findings(attempt.mixing):
            tuning = replace(tuning, warmup=2 * self._options.warmup)
            thins = range(max(longer, 2 * before.thin), before.thin, -1)
            choices = [replace(tuning, thin=thin) for thin in thins]
        # A leapfrog's rejections go with about the fourth power of its step.
        smaller_steps = ((1 - before.adapt_delta) / (1 - tuning.adapt_delta)) ** 0.25
        an_iteration = smaller_steps * _an_iteration(attempt)
        choices = [each for each in choices if an_iteration * each.iterations <= self._left]
        if not choices:
            self._cuts.append(_NO_RETRY)
            return attempt
        log.info("The diagnostics fell short; sampling again with safer settings.")
        again = self._run(attempt.runner, choices[0], Allowance(self._left, fewest=before.draws))
        self._note_retry(again, smaller_steps=True)
        return again

    def _note_retry(self, attempt: Attempt, smaller_steps: bool) -> None:
        self._smaller_steps |= smaller_steps
        thin = attempt.tuning.thin // attempt.runner.problem.thin
        changes = ["took smaller steps"] * self._smaller_steps
        changes += [f"were run {thin} times as long, and thinned"] * (thin > 1)
        message = f"The first diagnostics fell short, so the chains {' and '.join(changes)}."
        self._notes["retried"] = Finding("note", "retried", message, "--no-retry turns this off.")

    def _run(self, runner: Runner, tuning: Tuning, allowance: Allowance) -> Attempt:
        starts = jittered(self._mode, self._options.chains, self._rng)
        seed, rest = self._options.seed or 0, tuning
        if runner.problem.laplace_metric and tuning.warmup >= _ENOUGH_TO_WIDEN:
            # Most of the warm-up goes to finding where the Laplace approximation is too narrow.
            trial = replace(tuning, warmup=tuning.warmup // 8, draws=tuning.warmup // 2, thin=1)
            with progress("Warming up", len(starts) * trial.iterations) as show:
                limit = Allowance(
                    allowance.warmup_work, fewest=trial.draws, insist=allowance.insist
                )
                chains = runner.sample(starts, trial, int(self._rng.integers(2**31)), show, limit)
            self._count(chains)
            runner = with_metric_of(recentred(runner, chains.arrays()), chains)
            starts = last_points(runner, chains)
            rest = replace(tuning, warmup=tuning.warmup - trial.iterations)
        return self._judge(runner, tuning, self._sample(runner, starts, rest, seed, allowance))

    def _count(self, chains: Chains) -> None:
        self._left -= chains.work
        self.timing["sampling_seconds"] += chains.seconds
        self.timing["gradients"] += chains.gradients

    def _sample(
        self, runner: Runner, starts: list[Point], tuning: Tuning, seed: int, allowance: Allowance
    ) -> Chains:
        count = len(starts)
        self.timing["attempts"] += 1
        with progress("Sampling", count * tuning.iterations) as show:
            chains = runner.sample(starts, tuning, seed, show, allowance)
            self._keep(
                by_chain(dict(zip(chains.kept.columns, chains.kept.rows.T, strict=True)), count)
            )
        self._count(chains)
        if (draws := len(chains.kept.rows) // count) < tuning.draws:
            self._cuts.append(f"each chain has {draws:,} of its {tuning.draws:,} draws")
        elif chains.thin < tuning.thin:
            self._cuts.append("the last chains were shorter than planned")
        return chains

    def _judge(self, runner: Runner, tuning: Tuning, chains: Chains) -> Attempt:
        count, seed = chains.count, self._options.seed or 0
        every_draw = np.arange(len(chains.kept.rows))
        values = chains.arrays() | by_chain(
            runner.generate(chains, every_draw, PREDICTIONS, seed), count
        )
        self._keep(named := self._reported(values))
        log_lik, table = runner.problem.total(values["log_lik"]), mixing(named)
        saturated = float(np.mean(values["treedepth__"] >= MAX_TREE_DEPTH))
        return Attempt(
            runner,
            replace(tuning, thin=chains.thin),
            chains,
            values,
            log_lik,
            check_solver(runner, chains, log_lik.ravel()) if runner.problem.steps_per_day else None,
            table,
            mixing_findings(table) + transition_findings(chains.divergent_share, saturated),
        )


def _finer(attempt: Attempt) -> int:
    """How many times more steps the solver needs. Halving its step cuts its error 16-fold."""
    runner, check = attempt.runner, attempt.solver_check
    if not (check and runner.solver == FAST and check["sd"] > SD_THAT_MATTERS):
        return 1
    halvings = np.ceil(np.log2(check["sd"] / SD_THAT_MATTERS) / 4)
    return int(min(2**halvings, _MOST_REFINEMENT // runner.refinement))


def _an_iteration(attempt: Attempt) -> float:
    """Its work, on average."""
    return attempt.chains.work / attempt.chains.iterations


def _diverged(attempt: Attempt) -> bool:
    return verdict_of([each for each in attempt.diagnostics if each.code == "divergences"]) != "ok"


def _falls_short(attempt: Attempt) -> bool:
    if attempt.log_lik.size < _ENOUGH_TO_JUDGE:
        return _diverged(attempt)
    return verdict_of(attempt.diagnostics) != "ok"


def _is_near(attempt: Attempt) -> bool:
    """Whether the chains have found the posterior, so that a new warm-up would add nothing."""
    others = [each for each in attempt.diagnostics if each.code != "effective_size"]
    return attempt.log_lik.size >= _ENOUGH_TO_JUDGE and verdict_of(others) != "failed"

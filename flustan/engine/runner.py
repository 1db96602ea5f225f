"""Calls to a compiled program, through cmdstanpy, in a scratch folder."""

import re
import signal
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import cmdstanpy
import numpy as np
from numpy.typing import NDArray

from flustan.engine.children import run_program, supervise
from flustan.engine.compiling import Executable, compiled
from flustan.engine.following import Follower, watcher
from flustan.engine.problem import Arrays, Point, Problem
from flustan.engine.stan_csv import Output, read_output, seconds_reported, write_draws
from flustan.engine.warmup import stages_of
from flustan.engine.work import Allowance, cost_of_steps, cost_of_stiffness
from flustan.machine.workers import usable_cores
from flustan.messages.errors import FlustanError

T = TypeVar("T")

FAST, RK45, TIGHT = 0, 1, 2  # `solver`: see problem.py
LIKELIHOOD, PREDICTIONS, CURVES = 1, 2, 3  # `detail` there
MAX_TREE_DEPTH = 10
_DIGITS = 12
_SECONDS_TO_OPTIMISE = 600
_UNBOUNDED = Allowance()


@dataclass(frozen=True)
class Tuning:
    warmup: int
    draws: int
    adapt_delta: float
    thin: int = 1
    max_depth: int = MAX_TREE_DEPTH
    step: float | None = None  # if given, nothing is adapted

    @property
    def iterations(self) -> int:
        return self.warmup + self.draws * self.thin


@dataclass(frozen=True)
class Optimum:
    point: Point
    lp: float


@dataclass(frozen=True)
class Chains:
    kept: Output  # the chains one after another
    count: int
    thin: int  # less than was asked for, if the chains were stopped
    divergent_share: float  # of all transitions after warm-up, also those thinned away
    seconds: float
    gradients: int
    iterations: int  # of each chain, with its warm-up
    work: float  # of a chain, on average: see work.py

    def arrays(self) -> Arrays:
        return by_chain(self.kept.arrays(), self.count)


def by_chain(arrays: Arrays, chains: int) -> Arrays:
    return {name: array.reshape(chains, -1, *array.shape[1:]) for name, array in arrays.items()}


@dataclass(frozen=True)
class Runner:
    problem: Problem
    executable: Executable
    folder: Path
    solver: int
    steps_per_day: int
    jobs: int
    covariance: NDArray[np.float64] | None = None  # for the metric to start from
    _written: dict[tuple[int, int], str] = field(default_factory=dict, init=False)  # data files

    @cached_property
    def model(self) -> cmdstanpy.CmdStanModel:
        return cmdstanpy.CmdStanModel(exe_file=self.executable.path)

    @property
    def refinement(self) -> int:
        return self.steps_per_day // (self.problem.steps_per_day or 1)

    def refined(self, times: int = 2) -> "Runner":
        return replace(self, steps_per_day=times * self.steps_per_day)

    def optimise(self, starts: Sequence[Point], *, use_priors: bool = True) -> list[Optimum]:
        """Best first. Starts from which the optimiser fails are left out."""
        data = self._data(use_priors=int(use_priors))

        def climb(start: Point) -> Optimum | None:
            folder = self._new_folder()
            try:
                self.model.optimize(
                    data=data,
                    inits=dict(start),
                    seed=1,
                    algorithm="LBFGS",
                    iter=5000 if self.problem.laplace_metric and use_priors else 500,
                    history_size=50 if self.problem.laplace_metric else None,
                    jacobian=use_priors,
                    require_converged=False,
                    sig_figs=_DIGITS,
                    output_dir=folder,
                    timeout=_SECONDS_TO_OPTIMISE,
                )
                found = read_output(folder).arrays()
                lp = float(found["lp__"][0])
            except (RuntimeError, ValueError, TimeoutError, IndexError):
                return None
            point: Point = {name: found[name][0] if name in found else [] for name in start}
            return Optimum(point, lp) if np.isfinite(lp) else None

        optima = self._run([partial(climb, start) for start in starts])
        return sorted(filter(None, optima), key=lambda optimum: -optimum.lp)

    def sample(
        self,
        starts: Sequence[Point],
        tuning: Tuning,
        seed: int,
        show: Callable[[int], None],
        allowance: Allowance = _UNBOUNDED,
    ) -> Chains:
        """One chain from each start. `show` is told the iterations done, over all chains.

        If `allowance` stops a chain, all are cut to its length. That depends on their rows alone,
        not on when we happened to look.
        """
        data = self._data()
        followers = [Follower(self._new_folder(), self._work_of) for _ in starts]
        stages = stages_of(self.problem, tuning.warmup)
        adapting: dict[str, Any] = {
            "adapt_init_phase": stages.first,
            "adapt_metric_window": stages.window,
            "adapt_step_size": stages.last,
            "adapt_delta": tuning.adapt_delta,
        }

        def run_chain(index: int) -> float:
            """Gives the seconds that it took."""
            follower, began = followers[index], time.monotonic()
            try:
                self.model.sample(
                    data=data,
                    chains=1,
                    chain_ids=[index + 1],
                    seed=seed,
                    inits=dict(starts[index]),
                    iter_warmup=tuning.warmup,
                    iter_sampling=tuning.draws * tuning.thin,
                    save_warmup=True,  # to count its gradients
                    metric=self.problem.metric,
                    inv_metric=self._first_metric(starts[index]),
                    max_treedepth=tuning.max_depth,
                    step_size=tuning.step or 0.1,
                    sig_figs=_DIGITS,
                    output_dir=follower.folder,
                    show_progress=False,
                    **({"adapt_engaged": False} if tuning.step else adapting),
                )
            except (RuntimeError, ValueError):
                if not follower.stopped:
                    raise
                return time.monotonic() - began
            return seconds_reported(follower.folder)

        def stop_at(work: NDArray[np.float64]) -> int | None:
            return allowance.stop_at(work, tuning.warmup)

        watch = watcher(followers, lambda work: stop_at(work) is not None, show)
        seconds = self._run([partial(run_chain, n) for n in range(len(starts))], watch)
        for follower in followers:
            follower.catch_up()
        columns = followers[0].columns
        works = [each.work[: stop_at(each.work)] for each in followers]
        spent = [
            np.vstack(each.rows)[: len(work)] for each, work in zip(followers, works, strict=True)
        ]
        length = min(map(len, spent))
        sampling = np.stack([rows[tuning.warmup : length] for rows in spent])
        thin = max(1, sampling.shape[1] // tuning.draws)
        return Chains(
            kept=Output(columns, sampling[:, ::thin][:, : tuning.draws].reshape(-1, len(columns))),
            count=len(starts),
            thin=thin,
            divergent_share=float(sampling[..., columns.index("divergent__")].mean()),
            seconds=sum(seconds),
            gradients=int(sum(rows[:, columns.index("n_leapfrog__")].sum() for rows in spent)),
            iterations=length,
            work=float(np.mean([work.sum() for work in works])),
        )

    def generate(self, chains: Chains, draws: NDArray[np.int64], detail: int, seed: int) -> Arrays:
        """The generated quantities of the given draws, as (draw, ...)."""
        points = Output(chains.kept.columns, chains.kept.rows[draws])
        return self.generate_at(points, detail, seed)

    def generate_at(self, points: Output, detail: int, seed: int) -> Arrays:
        """The same for any points, by CmdStan's command line: cmdstanpy takes only whole fits."""
        data, digits = self._data(detail=detail), _DIGITS if detail < CURVES else 6
        if self.problem.integrated and detail == LIKELIHOOD:
            digits = 17  # for finite differences

        def generate_block(index: int, block: NDArray[np.float64]) -> Output:
            given, folder = self._new_folder() / "draws.csv", self._new_folder()
            write_draws(Output(points.columns, block), self.executable.parameters, given)
            own_seed = np.random.default_rng([seed, detail, index]).integers(2**31)
            command = [
                *(str(self.executable.path), "generate_quantities", f"fitted_params={given}"),
                *("data", f"file={data}", "random", f"seed={own_seed}"),
                *("output", f"file={folder / 'quantities.csv'}", f"sig_figs={digits}"),
            ]
            status, said = run_program(command, folder)
            # Stan skips a draw whose quantities throw.
            if status or len((output := read_output(folder)).rows) != len(block):
                raise RuntimeError(f"retcodes=[{status}]\n{said}")  # as cmdstanpy words it
            return output

        # Always two blocks, so that the random numbers do not depend on the number of cores.
        blocks = enumerate(np.array_split(points.rows, min(2, len(points.rows))))
        outputs = self._run([partial(generate_block, *block) for block in blocks])
        return Output(outputs[0].columns, np.vstack([output.rows for output in outputs])).arrays()

    def evaluate(self, point: Point) -> Arrays:
        """Everything that the program computes at one point."""
        folder = self._new_folder()
        options: dict[str, Any] = {"chains": 1, "seed": 1, "iter_sampling": 1, "sig_figs": 17}
        self.model.sample(
            data=self._data(detail=CURVES),
            inits=dict(point),
            fixed_param=True,
            adapt_engaged=False,
            output_dir=folder,
            show_progress=False,
            **options,
        )
        return {name: array[0] for name, array in read_output(folder).arrays().items()}

    def gradients(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of the log density, at rows of raw values. cmdstanpy takes only one point at a time."""
        given, folder = self._new_folder() / "points.json", self._new_folder()
        cmdstanpy.write_stan_json(str(given), {"params_r": points})
        command = [
            *(str(self.executable.path), "log_prob", f"unconstrained_params={given}"),
            *(
                "data",
                f"file={self._data()}",
                "output",
                f"file={folder / 'log.csv'}",
                "sig_figs=17",
            ),
        ]
        ((status, said),) = self._run([partial(run_program, command, folder)])
        if status:
            raise ValueError(said)
        return read_output(folder).rows[:, 1:]

    def _work_of(self, iterations: Output) -> NDArray[np.float64]:
        values = iterations.arrays()
        usual = self.problem.usual_stiffness
        cost = 1 if usual is None else cost_of_stiffness(values["stiffness"], usual)
        return values["n_leapfrog__"] * cost * cost_of_steps(self.refinement)

    def _first_metric(self, start: Point) -> NDArray[np.float64] | None:
        if self.covariance is not None or (scales := self.problem.scales) is None:
            return self.covariance
        names = self.executable.parameters
        sizes = [np.size(start[name]) for name in names]
        variances = np.repeat([scales.get(name, 1.0) ** 2 for name in names], sizes)
        return np.diag(variances) if self.problem.metric == "dense_e" else variances

    def _new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))

    def _data(self, *, detail: int = 0, use_priors: int = 1) -> str:
        if written := self._written.get((detail, use_priors)):
            return written
        file = self._new_folder() / "data.json"
        controls = {
            "solver": self.solver,
            "steps_per_day": self.steps_per_day,
            "use_priors": use_priors,
            "detail": detail,
        }
        cmdstanpy.write_stan_json(str(file), {**self.problem.data, **controls})
        return self._written.setdefault((detail, use_priors), str(file))

    def _run(
        self, tasks: Sequence[Callable[[], T]], watch: Callable[[], None] = lambda: None
    ) -> list[T]:
        try:
            return supervise(tasks, self.folder, jobs=self.jobs, watch=watch)
        except RuntimeError as error:
            # The exceptions in its output are then those of ordinary rejected proposals.
            if killed := re.search(r"retcodes=\[-(\d+)", str(error)):
                raise FlustanError(
                    f"The {self.problem.program} model's program was ended by signal {killed[1]} "
                    f"({signal.strsignal(int(killed[1]))}). Check that the machine has memory to "
                    "spare. If it has, this is a fault in flustan: please report it."
                ) from None
            reason = re.search(r"(?:Exception: )+(.*?)(?: \(in '|\n|$)", str(error))
            raise FlustanError(
                f"Stan stopped while running the {self.problem.program} model: "
                f"{reason[1] if reason else ' '.join(str(error).split())[:300]}. "
                "Check that the fixed values and priors are plausible for these data, and that "
                "the temporary folder has room."
            ) from None


@contextmanager
def running(problem: Problem, solver: int = FAST, jobs: int | None = None) -> Iterator[Runner]:
    cmdstanpy.disable_logging()
    executable = compiled(problem.program)
    with tempfile.TemporaryDirectory(prefix="flustan-") as name:
        steps = problem.steps_per_day or 1
        yield Runner(problem, executable, Path(name), solver, steps, jobs or usable_cores())

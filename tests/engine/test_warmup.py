import json
from dataclasses import replace

import numpy as np
import pytest
from support import DATA, design_for

from flustan.engine.runner import Tuning, running
from flustan.engine.starts import find_modes
from flustan.engine.warmup import stages_of
from flustan.models import model_of

ISLAND = DATA / "tristan-da-cunha.csv"


@pytest.mark.parametrize(
    ("model", "data", "settings", "by_default"),
    [
        ("outbreak", ISLAND, {}, (20, 25, 50)),
        ("outbreak", ISLAND, {"drift": True}, (20, 120, 50)),
        ("attack-rate", DATA / "singapore-2009.toml", {}, (5, 25, 50)),
        ("serology", DATA / "hong-kong-simulated.toml", {}, (20, 25, 50)),
        ("sentinel", DATA / "italy-2009.toml", {}, (20, 25, 50)),
    ],
)
def test_the_stages_fit_any_warmup_and_leave_no_short_window(model, data, settings, by_default):
    problem = model_of(model).problem(design_for(model, data, **settings))
    assert stages_of(problem, 500) == by_default
    for warmup in range(20, 1001):
        stages = stages_of(problem, warmup)
        left_over = warmup - sum(stages)
        assert min(stages) > 0
        assert left_over == 0 or left_over >= stages.window


@pytest.mark.chains
def test_a_short_warmup_adapts_the_metric():
    problem = model_of("outbreak").problem(design_for("outbreak", ISLAND))
    rng = np.random.default_rng(1)
    with running(replace(problem, scales=None)) as runner:  # so the metric starts as the identity
        mode = runner.optimise([problem.draw_start(rng) for _ in range(4)])[0].point
        runner.sample([mode], Tuning(60, 20, 0.9), 1, lambda done: None)
        (file,) = runner.folder.glob("*/*_metric.json")
        metric = np.array(json.loads(file.read_text())["inv_metric"])
    assert (metric != np.eye(len(metric))).all()


@pytest.mark.chains
def test_a_laplace_metric_is_kept_while_the_step_size_adapts():
    problem = model_of("sentinel").problem(
        design_for("sentinel", DATA / "two-viruses-simulated.toml")
    )
    with running(problem) as first:
        runner, (mode,) = find_modes(first, np.random.default_rng(1))
        runner.sample([mode.point], Tuning(60, 20, 0.8), 1, lambda done: None)
        (file,) = runner.folder.glob("*/*_metric.json")
        adapted = json.loads(file.read_text())
    np.testing.assert_allclose(adapted["inv_metric"], runner.covariance, atol=1e-5)
    assert adapted["stepsize"] > 0.15  # it starts at 0.1

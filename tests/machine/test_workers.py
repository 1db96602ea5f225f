import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from cluster import free_address

from flustan.machine import cluster
from flustan.machine.workers import Pool, chosen_pool, map_tasks
from flustan.messages.errors import FlustanError, InputError
from flustan.simulators.blocks import map_blocks

# Each task starts one program after another, as a fit does its chains.
PARENT = """
import subprocess, sys, tempfile
from flustan.machine.workers import map_tasks

def work(_):
    tempfile.mkdtemp()
    while True:
        subprocess.run([sys.executable, "-c", "import time; print(flush=True); time.sleep(600)"])

list(map_tasks(work, [1, 2], "Working", 2))
"""


def test_one_failure_stops_nothing_else():
    with ThreadPoolExecutor(2) as threads:
        results = dict(map_tasks(lambda x: 6 // x, [1, 0, 3], "Dividing", Pool(threads, 2)))
    assert (results[0], results[2]) == (6, 2)
    assert "ZeroDivisionError" in str(results[1])


def test_a_killed_worker_is_replaced_and_a_task_that_always_kills_is_given_up(tmp_path):
    def work(name):
        first_time = not (tmp_path / name).exists()
        (tmp_path / name).touch()
        if name == "always" or (name == "once" and first_time):
            os.kill(os.getpid(), signal.SIGKILL)
        return name

    results = dict(map_tasks(work, ["never", "once", "always", "after"], "Working", 1))
    assert [results[place] for place in (0, 1, 3)] == ["never", "once", "after"]
    assert isinstance(results[2], FlustanError)


@pytest.mark.slow
@pytest.mark.parametrize("address", [None, "pigeon://127.0.0.1:1"])
def test_a_scheduler_that_is_not_there_gets_a_clear_message(address):
    with (
        pytest.raises(InputError, match=r"--scheduler .* `dask scheduler` printed"),
        chosen_pool(None, address or free_address(), None),
    ):
        pass


def test_workers_their_programs_and_their_folder_end_with_a_killed_parent(tmp_path):
    env = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", PARENT], env=env, stdout=subprocess.PIPE
    ) as parent:
        assert parent.stdout.read(2) == b"\n\n"
        family = psutil.Process(parent.pid).children(recursive=True)
        assert len(family) >= 4 and list(tmp_path.iterdir())
        parent.kill()
        # They all share the parent's stdout, which ends only when the last of them has.
        try:
            parent.communicate(timeout=120)
        finally:
            for each in family:
                with suppress(psutil.Error):
                    each.kill()
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_cluster_with_no_worker_is_said_to_have_none_and_then_given_up(monkeypatch, capsys):
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as dask:
        with chosen_pool(None, dask.scheduler_address, None) as pool:
            done = map_tasks(time.sleep, [0], "Working", pool)
            assert list(done) == [(0, None)]
            dask.scale(0)
            while pool.check() or "has no workers" not in capsys.readouterr().err:
                time.sleep(0.05)
            with pytest.raises(FlustanError, match="Start one with `dask worker tcp://127"):
                list(map_tasks(time.sleep, [0], "Working", pool))
        with (
            pytest.raises(FlustanError, match="has had no workers"),
            chosen_pool(None, dask.scheduler_address, None) as pool,
        ):
            list(map_blocks(len, 2, 1, "Simulating", pool))

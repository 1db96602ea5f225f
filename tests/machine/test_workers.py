import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from cluster import free_address

from flustan.machine.workers import Pool, chosen_pool, map_tasks
from flustan.messages.errors import FlustanError, InputError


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


@pytest.mark.parametrize("address", [None, "pigeon://127.0.0.1:1"])
def test_a_scheduler_that_is_not_there_gets_a_clear_message(address):
    with (
        pytest.raises(InputError, match=r"--scheduler .* `dask scheduler` printed"),
        chosen_pool(None, address or free_address(), None),
    ):
        pass

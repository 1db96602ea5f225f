"""A real Dask scheduler and two workers on loopback, each worker with a folder of its own."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager

import psutil


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def dask_cluster(folder):
    from distributed import Client

    address, processes = free_address(), []

    def start(name, *arguments):
        (home := folder / name).mkdir()
        command = [sys.executable, "-m", "dask", *arguments, "--no-dashboard"]
        env = {**os.environ, "TMPDIR": str(home)}
        with (folder / f"{name}.log").open("w") as log:
            processes.append(subprocess.Popen(command, cwd=home, env=env, stdout=log, stderr=log))

    try:
        local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        start("scheduler", "scheduler", *local, "--port", address.rpartition(":")[2])
        for name in ("one", "two"):
            start(name, "worker", address, *local, "--nthreads", "1", "--no-nanny")
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            if process.poll() is None:
                for each in (*psutil.Process(process.pid).children(recursive=True), process):
                    each.kill()
            process.wait()

"""Use an installed flustan as a new user would: python main_job.py NEW_FOLDER RESOLUTION [bare].

With `bare`, it must be on a machine that can neither compile nor fetch anything.
"""

import os
import re
import shutil
import socket
import subprocess
import sys
from importlib.metadata import requires, version
from importlib.util import find_spec
from pathlib import Path

import flustan

SHORT = "--chains 2 --warmup 200 --draws 150 --no-retry --seed 1"
COMMANDS = {
    "school": "fit outbreak boarding-school-1978.csv --seed 1 --strict",
    "island": f"fit outbreak tristan-da-cunha.csv {SHORT}",
    "variant": f"fit outbreak tristan-da-cunha.csv --fix susceptible=1 {SHORT} --no-report",
    "singapore": f"fit attack-rate singapore-2009.toml {SHORT}",
    "hong-kong": f"fit serology hong-kong-simulated.toml {SHORT}",
    "italy": f"fit sentinel italy-2009.toml {SHORT}",
    "two-viruses": f"fit sentinel two-viruses-simulated.toml {SHORT} --no-report",
    "by-country": f"fit sentinel italy-2009-ili.csv --swabs italy-2009-swabs.csv --country Italy "
    f"--end 2009-W53 {SHORT} --no-report",
    "us": "fit seasonal us-admissions.csv --as-of 2022-12-03 --draws 250 --seed 1 --no-report",
    "next-month": "forecast us --seed 1",
    "backtest": "backtest seasonal us-admissions.csv --where location=06 --at 2023-01-07 "
    "--draws 250 --seed 1",
    "next-days": "forecast school --seed 1",
    "next-weeks": "forecast italy --seed 1 --no-report",
    "outbreaks": "simulate outbreak --from island --runs 200 --seed 1",
    "what-if": "simulate outbreak --from school --start-at 1978-01-25 --runs 200 --seed 1 "
    "--scenario outbreak-as-fitted --scenario outbreak-distancing --capacity 200",
    "sighted": "simulate world --arrivals arrivals-simulated.csv --candidates 50 --runs 2 "
    "--days 60 --seed 1",
    "histories": "simulate conditioned --from island --runs 10 --particles 20 --seed 1",
    "data": "simulate data --from hong-kong --seed 1",
    "world": "simulate world --from italy --carry all --runs 2 --set days=60 --seed 1",
    "ranking": "compare island variant",
    "calibration": f"calibrate attack-rate singapore-2009-pairs.csv --fits 4 {SHORT}",
}
# The tests have run the wheel's programs with the newest libraries. On a bare machine it is enough
# to start each program, and each kind of code that is compiled or run in other processes.
BARE = ("island", "singapore", "hong-kong", "italy", "two-viruses", "us", "outbreaks", "world")
# Medians that every platform must give, and how nearly.
EXPECTED = {
    "island": ("R0", 6.4, 0.6),
    "singapore": ("p[paired]", 0.17, 0.01),
    "italy": ("Re", 1.32, 0.02),
}


def run(line: str) -> None:
    program = Path(sys.executable).with_name("flustan")
    done = subprocess.run([program, *line.split()], capture_output=True, text=True)
    if done.returncode or re.search(r"\w+Warning|Traceback", done.stderr):
        sys.exit(f"flustan {line}\n{done.stdout}{done.stderr}")


def check_lower_bounds() -> None:
    """A bound that the resolver had to pass over is not one that has been run."""

    def numbers(text: str) -> list[int]:
        return [*map(int, re.findall(r"\d+", text)), 0, 0][:3]

    for requirement in requires("flustan") or []:
        if "extra ==" not in requirement:
            name, bound = re.match(r"([\w-]+).*>=([\d.]+)", requirement).groups()
            assert numbers(version(name)) == numbers(bound), f"{requirement}: {version(name)}"


def check_other_programs_files() -> None:
    files = Path(__file__).parents[1] / "tests" / "fixtures" / "files"
    for name in ("list-simulated.rda", "curve-zoned-simulated.rds"):
        assert flustan.check("outbreak", files / name)["cases"]["cases"].sum() == 47, name
    for suffix in ("dta", "sav", "xpt", "sas7bdat"):
        pairs = flustan.check("attack-rate", files / f"pairs-simulated.{suffix}")["pairs"]
        assert pairs["seroconverted"].sum() == 2, suffix


def check_bare() -> None:
    for tool in ("make", "cc", "c++", "g++", "clang++", "stanc"):
        assert not shutil.which(tool, path=f"{os.environ['PATH']}:{os.defpath}"), tool
    assert "CMDSTAN" not in os.environ and not any(Path.home().iterdir()), "it may have CmdStan"
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "it has a network"
    assert not os.access(Path(flustan.__file__).parent, os.W_OK), "the package can be written to"


def main() -> None:
    folder, resolution, *bare = sys.argv[1:]
    if bare:
        check_bare()
    assert Path(flustan.__file__).is_relative_to(sys.prefix), "this is not the installed copy"
    assert not find_spec("dask"), "an extra is installed"
    if resolution == "lowest-direct":
        check_lower_bounds()
    os.environ["FLUSTAN_DEBUG"] = "1"
    run(f"examples {folder}")
    os.chdir(folder)
    check_other_programs_files()
    for name in BARE if bare else COMMANDS:
        command = COMMANDS[name]
        run(f"{command} --out {name}")
        assert Path(name, "report.html").exists() == ("--no-report" not in command), name
        result = flustan.load(name)
        if isinstance(result, flustan.Run):
            assert (result.manifest["cmdstan_route"] == "built into the wheel") == bool(bare), name
        if name in EXPECTED:
            variable, median, within = EXPECTED[name]
            assert abs(result.draws[variable].median() - median) < within, name
            assert result.posterior["log_likelihood"].sizes["draw"] == 150, name
        print(f"{folder}: {name}, {result.verdict}", flush=True)


if __name__ == "__main__":
    main()

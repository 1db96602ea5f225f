"""Start two first fits at once with a flustan installed from source: python first_fits.py FOLDER.

The machine must lack all that compiles. The two must share one CmdStan and one compiled program.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import flustan

PACKAGE = Path(flustan.__file__).parent
LACKED = ("make", "cc", "c++", "g++", "clang++", "as", "ld", "stanc", "conda", "micromamba")


def package_files() -> set[Path]:
    return {path for path in PACKAGE.rglob("*") if "__pycache__" not in path.parts}


def main() -> None:
    assert not any(map(shutil.which, LACKED)), "it has a compiler or a conda program"
    assert "CMDSTAN" not in os.environ and not any(Path.home().iterdir()), "it may have CmdStan"
    assert PACKAGE.is_relative_to(sys.prefix), "this is not the installed copy"
    installed, folder = package_files(), Path(sys.argv[1], "my work").resolve()
    subprocess.run(["flustan", "examples", folder], check=True, capture_output=True)

    command = ["flustan", "fit", "outbreak", "tristan-da-cunha.csv", "--seed", "1"]
    fits = [
        subprocess.Popen(command + more, cwd=folder, stderr=subprocess.PIPE, text=True)
        for more in ([], ["--no-report"])
    ]
    log = "".join(each.communicate()[1] for each in fits)
    assert [each.returncode for each in fits] == [0, 0], log
    assert log.count("Installing CmdStan") == log.count("Compiling") == 1, log

    first, second = map(flustan.load, folder.glob("outputs/*"))
    assert first.manifest["cmdstan_route"] == "build from conda-forge"
    assert first.draws.equals(second.draws)
    assert abs(first.draws["R0"].median() - 6.4) < 0.6  # Mathews et al. (2007)
    assert len(list(folder.glob("outputs/*/report.html"))) == 1
    assert package_files() == installed, "it wrote into the package"
    print("With no compiler on the machine: passed")


if __name__ == "__main__":
    main()

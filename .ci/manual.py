"""Follow pages of the manual as a newcomer would, in a copy of the checkout: manual.py [PAGE...]

Every code block is run, and every command in backquotes. A `toml` block is saved under the name
in its first line. A `text` block quotes the output of the block before: each of its paragraphs
must appear there, with numbers that differ by no more than sampling could explain.
"""

import math
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = ("README.md", "docs/tutorial.md", "docs/r.md")  # the first installs what the rest use
RUN_BY_CI_ITSELF = {"make quick": "make test", "make test": "make test", "make wheel": "make wheel"}
RUNNERS = {"sh": ["bash", "-e"], "python": ["python", "-P"], "r": ["Rscript"]}
_CODE = re.compile(r"^```(\w*)\n(.*?)^```|`((?:flustan|make|pip|Rscript) [^`]+)`", re.S | re.M)
_NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?)")
_LEEWAY = {"rel_tol": 0.25, "abs_tol": 0.05}


def steps(page: Path) -> Iterator[tuple[str, str, str]]:
    """Each one's language, code and quoted output."""
    found = [
        ("sh", inline) if inline else (language, code)
        for language, code, inline in _CODE.findall(page.read_text(encoding="utf-8"))
    ]
    for (language, code), (following, quoted) in zip(found, [*found[1:], ("", "")], strict=True):
        if language != "text":
            yield language, code, quoted if following == "text" else ""


def appears(quoted: str, output: str) -> bool:
    parts = _NUMBER.split(" ".join(quoted.split()))
    pattern = _NUMBER.pattern.join(map(re.escape, parts[::2]))

    def near(ours: str, theirs: str) -> bool:
        first, second = (float(each.replace(",", "")) for each in (ours, theirs))
        return math.isclose(first, second, **_LEEWAY)

    matches = re.finditer(pattern, " ".join(output.split()))
    return any(all(map(near, parts[1::2], match.groups())) for match in matches)


def left_to_run(code: str) -> str:
    ci, lines = (ROOT / ".ci" / "run").read_text().splitlines(), []
    for line in code.splitlines():
        if (command := line.split("#")[0].strip()) in RUN_BY_CI_ITSELF:
            assert RUN_BY_CI_ITSELF[command] in ci, f".ci/run does not call {command}"
        else:
            lines.append(line)
    return "\n".join(lines)


def follow(language: str, code: str, quoted: str) -> str | None:
    """Returns what went wrong."""
    if language == "toml":
        Path(code.splitlines()[0].removeprefix("# ")).write_text(code, encoding="utf-8")
        return None
    file = Path(f"step.{language}")
    file.write_text(left_to_run(code) if language == "sh" else code, encoding="utf-8")
    done = subprocess.run(
        [*RUNNERS[language], file], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if done.returncode != (2 if quoted.startswith("Error: ") else 0):
        return f"It ended with status {done.returncode}:\n{done.stdout}"
    for paragraph in filter(str.strip, quoted.split("\n\n")):
        if not appears(paragraph, done.stdout):
            return f"The page quotes:\n{paragraph}\nBut it printed:\n{done.stdout}"
    return None


def move_into(scratch: Path) -> None:
    """A copy of the checkout, an environment that borrows our libraries, and a library for R."""
    listing = ["git", "-C", ROOT, "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, text=True).splitlines():
        if (ROOT / name).exists():
            (scratch / "clone" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, scratch / "clone" / name)
    (scratch / "clone" / ".venv").symlink_to(ROOT / ".venv")
    subprocess.run([sys.executable, "-m", "venv", scratch / "env"], check=True)
    (site,) = scratch.glob("env/lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    (scratch / "R").mkdir()
    os.environ["PATH"] = f"{scratch / 'env' / 'bin'}{os.pathsep}{os.environ['PATH']}"
    os.environ["R_LIBS"] = str(scratch / "R")
    os.chdir(scratch / "clone")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        move_into(Path(scratch))
        for page in sys.argv[1:] or PAGES:
            for language, code, quoted in steps(ROOT / page):
                began = time.monotonic()
                if problem := follow(language, code, quoted):
                    sys.exit(f"{page}:\n{code}\n{problem}")
                seconds = time.monotonic() - began
                print(f"{page}: {seconds:3.0f} s  {code.splitlines()[0]}", flush=True)
        os.chdir(ROOT)


if __name__ == "__main__":
    main()

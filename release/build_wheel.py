"""Build a Linux wheel with every Stan program compiled, into dist/. `make wheel` runs this."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from portable_cmdstan import portable_cmdstan

import flustan
from flustan.api.installation import programs
from flustan.engine import prebuilt
from flustan.engine.compiling import compiled, sources_of

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
# Of all that is linked into the programs. NOTICE.md says what each covers.
EXPRESSION = (
    "MIT AND BSD-3-Clause AND Apache-2.0 AND BSL-1.0 AND MPL-2.0 "
    "AND GPL-3.0-or-later WITH GCC-exception-3.1"
)
_MATH = "stan/lib/stan_math"
LICENCES_IN_CMDSTAN = {
    "cmdstan.txt": "LICENSE",
    "stan.txt": "stan/LICENSE.md",
    "stan-math.txt": f"{_MATH}/LICENSE.md",
    "boost.txt": f"{_MATH}/lib/boost_*/LICENSE_1_0.txt",
    "eigen.txt": f"{_MATH}/lib/eigen_*/COPYING.MPL2",
    "eigen-bsd.txt": f"{_MATH}/lib/eigen_*/COPYING.BSD",
    "sundials.txt": f"{_MATH}/lib/sundials_*/LICENSE",
    "sundials-notice.txt": f"{_MATH}/lib/sundials_*/NOTICE",
    "tbb.txt": f"{_MATH}/lib/tbb_*/LICENSE",
    "tbb-third-party.txt": f"{_MATH}/lib/tbb_*/third-party-programs.txt",
    "gpl-3.0.txt": f"{_MATH}/lib/eigen_*/COPYING.GPL",
}


def tool(name: str, *arguments: str | Path) -> str:
    done = subprocess.run([sys.executable, "-m", name, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise flustan.FlustanError(f"{name} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout


def add_programs(package: Path) -> None:
    home, fingerprints = package / prebuilt.FOLDER, {}
    home.mkdir()
    for name in programs():
        executable = compiled(name, package / "stan")
        shutil.copy(executable.path, home / name)
        (home / name).chmod(0o755)
        if status := subprocess.run([home / name, "info"], capture_output=True, env={}).returncode:
            raise flustan.FlustanError(f"{executable.path} does not run: its status is {status}.")
        fingerprints[name] = prebuilt.fingerprint(sources_of(package / "stan" / f"{name}.stan"))
    version = executable.cmdstan.version
    (home / prebuilt.RECORD).write_text(json.dumps({"cmdstan": version, "programs": fingerprints}))


def add_licences(info: Path, cmdstan: Path) -> None:
    home = shutil.copytree(HERE / "third-party", info / "licenses" / "third-party")
    for name, pattern in LICENCES_IN_CMDSTAN.items():
        if not (found := next(cmdstan.glob(pattern), None)):
            raise flustan.FlustanError(f"{cmdstan} lacks the licence {pattern}. Use another copy.")
        shutil.copyfile(found, home / name)
    files = "".join(f"License-File: third-party/{file.name}\n" for file in sorted(home.iterdir()))
    rewrite(
        info / "METADATA", "License-Expression: MIT\n", f"License-Expression: {EXPRESSION}\n{files}"
    )


def rewrite(file: Path, old: str, new: str) -> None:
    before, after = file.read_text(encoding="utf-8").split(old, maxsplit=1)
    file.write_text(before + new + after, encoding="utf-8")


def build(scratch: Path) -> Path:
    cmdstan = portable_cmdstan()
    os.environ["CMDSTAN"] = str(cmdstan)
    flustan.setup()

    # By way of a source archive, so that no file left in build/ gets in.
    tool("build", "--outdir", scratch / "plain", ROOT)
    tool("wheel", "unpack", "--dest", scratch / "open", next(scratch.glob("plain/*.whl")))
    (contents,) = scratch.glob("open/*")
    (info,) = contents.glob("*.dist-info")
    add_programs(contents / "flustan")
    add_licences(info, cmdstan)
    # The programs use nothing of Python's, so one wheel serves every version of it.
    machine = sysconfig.get_platform().replace("-", "_")
    rewrite(info / "WHEEL", "Tag: py3-none-any", f"Tag: py3-none-{machine}")
    rewrite(info / "WHEEL", "Root-Is-Purelib: true", "Root-Is-Purelib: false")
    tool("wheel", "pack", "--dest-dir", scratch, contents)

    (untagged,) = scratch.glob("*.whl")
    tag = json.loads(tool("auditwheel", "show", "--json", untagged))["overall_tag"]
    if not tag.startswith(("manylinux", "musllinux")):
        audit = tool("auditwheel", "show", untagged)
        raise flustan.FlustanError(f"The programs need libraries that others may lack:\n{audit}")
    return scratch / tool("wheel", "tags", "--platform-tag", tag, untagged).strip()


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="flustan-wheel-") as scratch:
        wheel = build(Path(scratch))
        (ROOT / "dist").mkdir(exist_ok=True)
        for earlier in ROOT.glob("dist/flustan-*linux*.whl"):  # so that dist/*.whl names one file
            earlier.unlink()
        shutil.copy(wheel, ROOT / "dist")
        print(f"dist/{wheel.name} ({wheel.stat().st_size / 1e6:.1f} MB)")


if __name__ == "__main__":
    try:
        main()
    except flustan.FlustanError as error:
        sys.exit(f"Error: {error}")

"""A copy of CmdStan whose executables need no library but the system's C library.

Run as a script, it prints the copy's folder. With that as CMDSTAN, a checkout uses the very
programs that go into the wheel.
"""

import hashlib
import os
import platform
import shutil
import sys
from pathlib import Path

from flustan.engine.cmdstan import CmdStan, cache_lock, conda_forge_cmdstan, get_cmdstan
from flustan.engine.compiling import BUILD_VARIABLES
from flustan.machine.resources import cache_folder
from flustan.machine.workers import usable_cores
from flustan.messages.errors import FlustanError
from flustan.messages.progress import progress

# conda-forge's compiler builds against glibc 2.17, which is what lets the wheel install on old
# systems. Its TBB and libstdc++ are too new for them, so both are linked in. TBB goes before the
# program, so that its globals are made before Stan's, which use them, and destroyed after.
SETTINGS = """\
CXX = {compiler}
PRECOMPILED_HEADERS = false
TBB_LIB = {tbb}/static
TBB_INC = {tbb}/include
LDFLAGS_TBB = -Wl,--whole-archive {tbb}/static/libtbb.a -Wl,--no-whole-archive
LDLIBS_TBB = -lrt -ldl
LDFLAGS += -pthread -static-libstdc++ -static-libgcc -s
"""
_SHARED_BY_PROGRAMS = "src/cmdstan/main.o"  # built last, so it also marks the copy as complete


def portable_cmdstan() -> Path:
    if platform.system() != "Linux":
        raise FlustanError("Wheels are built only on Linux. Elsewhere, use `pip install .`.")
    for variable in BUILD_VARIABLES:  # -march=native, say, would tie the wheel to this processor
        os.environ.pop(variable, None)
    source = get_cmdstan() if os.environ.get("CMDSTAN") else conda_forge_cmdstan()
    shelf = cache_folder() / "portable"
    if source.path.is_relative_to(shelf):
        return source.path
    compiler = source.compiler()
    key = hashlib.sha256(f"{source.path}\0{compiler}\0{SETTINGS}".encode()).hexdigest()[:8]
    home = shelf / f"cmdstan-{source.version}-{key}"
    with cache_lock("portable"):
        if not (home / _SHARED_BY_PROGRAMS).exists():
            with progress("Building a CmdStan for wheels (once; about three minutes)"):
                _build(source, home, compiler)
    return home


def _build(source: CmdStan, home: Path, compiler: str | None) -> None:
    shutil.rmtree(home, ignore_errors=True)
    built = shutil.ignore_patterns("main*.o", "main*.d", "*.gch")
    shutil.copytree(source.path, home, ignore=built, ignore_dangling_symlinks=True)
    (tbb,) = home.glob("stan/lib/stan_math/lib/tbb_*")
    (tbb / "static").mkdir()
    (home / "make" / "local").write_text(SETTINGS.format(compiler=compiler, tbb=tbb))
    # big_iron.inc is TBB's own recipe for a static library.
    static_tbb = [
        *("-C", str(tbb / "static"), "-r", "-f", str(tbb / "build" / "Makefile.tbb")),
        *(f"tbb_root={tbb}", "extra_inc=big_iron.inc", "compiler=gcc", "cfg=release"),
        *("stdver=c++17", f"CXX={compiler}", f"CC={compiler}"),
    ]
    for arguments in (static_tbb, ["-C", str(home), _SHARED_BY_PROGRAMS]):
        status, output = source.make(f"-j{usable_cores()}", *arguments, scratch=home)
        if status:
            raise FlustanError(f"CmdStan did not build in {home}:\n{output[-2000:]}")


if __name__ == "__main__":
    try:
        print(portable_cmdstan())
    except FlustanError as error:
        sys.exit(f"Error: {error}")

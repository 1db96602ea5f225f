import os
import shutil
import subprocess
import sys

import pytest

from flustan.simulators import jit

CALLEE = "from jit import jit\n@jit\ndef base():\n    return {}\n"
CALLER = """
from jit import jit
from callee import base
@jit
def double():
    return 2 * base()
print(double(), sum(double.stats.cache_hits.values()))
"""


def answer_and_hits(source, cache, base, first="", numba_cache=""):
    source.mkdir(exist_ok=True)
    shutil.copy(jit.__file__, source)  # it watches the modules beside it
    (source / "callee.py").write_text(CALLEE.format(base))
    if not (source / "caller.py").exists():
        (source / "caller.py").write_text(first + CALLER)
    done = subprocess.run(
        [sys.executable, "-B", source / "caller.py"],
        env={**os.environ, "FLUSTAN_CACHE": str(cache), "NUMBA_CACHE_DIR": str(numba_cache)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert not list(source.rglob("*.nbi"))
    return done.stdout.split()


@pytest.mark.slow
def test_compiled_code_is_reused_until_a_callee_changes(tmp_path):
    source, cache = tmp_path / "source", tmp_path / "cache"
    assert answer_and_hits(source, cache, 1) == ["2", "0"]
    assert answer_and_hits(source, cache, 1) == ["2", "1"]
    assert answer_and_hits(source, cache, 5) == ["10", "0"]


def test_nothing_is_written_beside_the_source_when_the_cache_is_unusable(tmp_path):
    (tmp_path / "a-file").touch()
    assert answer_and_hits(tmp_path / "source", tmp_path / "a-file" / "cache", 1) == ["2", "0"]


def test_nothing_is_written_beside_the_source_when_numba_was_loaded_first(tmp_path):
    assert answer_and_hits(tmp_path / "source", tmp_path / "cache", 1, "import numba") == ["2", "0"]


def test_a_users_own_numba_cache_is_respected(tmp_path):
    answer_and_hits(tmp_path / "source", tmp_path / "cache", 1, numba_cache=tmp_path / "mine")
    assert list((tmp_path / "mine").rglob("*.nbi"))
    assert not (tmp_path / "cache").exists()

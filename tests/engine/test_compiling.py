import shutil

from support import ROOT

from flustan.engine import compiling


def test_the_cache_key_follows_every_included_file_and_the_options(tmp_path, monkeypatch):
    stan = shutil.copytree(ROOT / "stan", tmp_path / "stan")
    built = []
    monkeypatch.setattr(compiling, "_build", lambda *arguments: built.append(arguments))
    monkeypatch.setenv("CMDSTAN", str(compiling.get_cmdstan().path))
    monkeypatch.setenv("FLUSTAN_CACHE", str(tmp_path / "cache"))

    def key():
        return compiling.compiled("outbreak", stan).path

    keys = [key()]
    assert key() == keys[0]
    for name in ("outbreak.stan", "functions/priors.stan", "kernels/convolution.hpp"):
        (stan / name).write_text((stan / name).read_text() + "\n")
        keys.append(key())
    monkeypatch.setenv("CXXFLAGS", "-O1")
    assert len({*keys, key()}) == 5

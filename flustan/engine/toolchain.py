"""The C++ compiler and `make` that CmdStan needs."""

import os
import platform
import re
import shlex
import shutil
from pathlib import Path

from flustan.messages.errors import FlustanError

_PLAIN_MAKE_FROM = (2, 35)  # on Windows, an older CmdStan needs MinGW's make
_INSTALLERS = {
    "apt-get": "sudo apt-get install g++ make",
    "dnf": "sudo dnf install gcc-c++ make",
    "yum": "sudo yum install gcc-c++ make",
    "zypper": "sudo zypper install gcc-c++ make",
    "pacman": "sudo pacman -S gcc make",
    "apk": "sudo apk add g++ make",
}
_FAMILIES = {
    "debian": "apt-get",
    "ubuntu": "apt-get",
    "fedora": "dnf",
    "rhel": "dnf",
    "suse": "zypper",
    "arch": "pacman",
    "alpine": "apk",
}


def make_command(cmdstan_version: str) -> str:
    old = tuple(map(int, re.findall(r"\d+", cmdstan_version)[:2])) < _PLAIN_MAKE_FROM
    usual = "mingw32-make" if old and platform.system() == "Windows" else "make"
    return os.environ.get("MAKE") or usual


def executable_suffix() -> str:
    return ".exe" if platform.system() == "Windows" else ""


def compiler_command() -> list[str]:
    """What CmdStan's makefile would choose."""
    usual = "clang++" if platform.system() == "Darwin" else "g++"
    return shlex.split(os.environ.get("CXX", "")) or [usual]


def install_command() -> str:
    if platform.system() == "Darwin":
        return "xcode-select --install"
    if platform.system() == "Windows":
        return "conda install -c conda-forge cmdstan"
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        release = {}
    names = f"{release.get('ID', '')} {release.get('ID_LIKE', '')}".split()
    likely = [_FAMILIES[name] for name in names if name in _FAMILIES]
    present = [manager for manager in (*likely, *_INSTALLERS) if shutil.which(manager)]
    chosen = present or likely
    return _INSTALLERS[chosen[0]] if chosen else "conda install -c conda-forge cxx-compiler make"


def require_toolchain(cmdstan_version: str, compiler: Path | None = None) -> None:
    needed = {
        "C++ compiler": str(compiler or compiler_command()[0]),
        "make program": make_command(cmdstan_version),
    }
    missing = [f"no {what} ({tool})" for what, tool in needed.items() if not shutil.which(tool)]
    if missing:
        raise FlustanError(
            f"Stan models are compiled once, but this machine has {' and '.join(missing)}. "
            f"Install it with:  {install_command()}"
        )

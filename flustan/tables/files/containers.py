"""A file to the tables that it may hold: unpacked, and taken out of any archive."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from flustan.messages.errors import InputError, suggest
from flustan.tables import limits
from flustan.tables.files import r_objects, statistical, typed
from flustan.tables.files.grid import Grid

_PACKED: dict[bytes, tuple[str, Callable[..., Any]]] = {
    rb"\x1f\x8b": ("a gzip", gzip.open),
    rb"BZh\d(1AY&SY|\x17rE8P)": ("a bzip2", bz2.open),
    rb"\xfd7zXZ": ("an xz", lzma.open),
}
_NOT_UNPACKED = (b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd", b"Rar!\x1a")
_ZIP = b"PK\x03\x04"
_DEEPEST = 4  # packings within packings
_MOST_MEMBERS = 200


@dataclass(frozen=True, eq=False)
class Part:
    name: str  # for messages
    title: str  # within its file, for `--sheet`; empty if it is the whole file
    content: bytes | Grid | pd.DataFrame
    notes: tuple[str, ...] = ()
    hidden: bool = False


def parts_of(path: Path) -> list[Part]:
    return _Opening(path.name).parts(_contents(path), "", 0)


def _contents(path: Path) -> bytes:
    try:
        path = path.expanduser()
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the table inside it.")
        limits.check_bytes(path.stat().st_size, path.name)
        with path.open("rb") as stream:
            data = stream.read(limits.MAX_BYTES + 1) if not path.is_file() else stream.read()
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*.*")]
        hint = suggest(path.name, beside, "Check the path.")
        raise InputError(f"{path} does not exist. {hint}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. If it is open in a spreadsheet, close it."
        ) from None
    limits.check_bytes(len(data), path.name)  # a pipe has no size until it is read
    return data


@dataclass
class _Opening:
    """One limit serves all that a file unpacks to, since a small one can unpack to any size."""

    file: str
    unpacked: int = 0

    def parts(self, data: bytes, title: str, depth: int) -> list[Part]:
        name = self._name(title)
        if depth > _DEEPEST or data.startswith(_NOT_UNPACKED):
            raise InputError(f"{name} is compressed. Unpack it, and give the table inside.")
        for start, (kind, opener) in _PACKED.items():
            if re.match(start, data):
                self.unpacked -= len(data) * bool(depth)
                return self.parts(self._read(opener(io.BytesIO(data)), kind), title, depth + 1)
        if data.startswith(_ZIP) and (members := self._members(data, name)) is not None:
            return [part for at in members for part in self.parts(members[at], at, depth + 1)]
        if data.startswith((_ZIP, b"\xd0\xcf\x11\xe0")):
            sheets = typed.sheets(data, name)
            if len(sheets) == 1:
                return [Part(name, title or sheets[0][0], sheets[0][1])]
            return [Part(f"{name} (sheet {s!r})", s, grid, (), hid) for s, grid, hid in sheets]
        if data.startswith(b"PAR1"):
            return [Part(name, title, typed.parquet_frame(data, name))]
        if r_objects.is_r(data):
            frames = r_objects.frames(data, name)
            titles = {"$".join(filter(None, [title, own])): frames[own] for own in frames}
            return [Part(self._name(at), at, frame) for at, frame in titles.items()]
        if kind := statistical.kind_of(data):
            return [Part(name, title, *statistical.frame(data, kind, name))]
        return [Part(name, title, data)]

    def _name(self, title: str) -> str:
        printable = "".join(filter(str.isprintable, title))[-80:]
        return f"{self.file} ({printable})" if title else self.file

    def _members(self, data: bytes, name: str) -> dict[str, bytes] | None:
        """None for a workbook, which is a zip archive too."""
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            if any(each.startswith(("xl/", "content.xml")) for each in archive.namelist()):
                return None
            files = [
                each
                for each in archive.infolist()
                if not each.is_dir()
                and not any(p.startswith((".", "__")) for p in PurePosixPath(each.filename).parts)
            ]
            if not 0 < len(files) <= _MOST_MEMBERS:
                raise InputError(
                    f"{name} is a zip archive of {len(files):,} files. Unpack it, and give a table."
                )
            return {each.filename: self._read(archive.open(each), "a zip") for each in files}
        except InputError:
            raise
        except Exception:  # damage surfaces as almost any kind of error
            raise InputError(
                f"{name} is a workbook or zip archive that is damaged, or locked with a password. "
                "Save or download it again."
            ) from None

    def _read(self, stream: Any, kind: str) -> bytes:
        try:
            with stream:
                data: bytes = stream.read(limits.MAX_BYTES - self.unpacked + 1)
        except (OSError, EOFError, zlib.error, lzma.LZMAError):
            raise InputError(
                f"{self.file} is {kind} file that is damaged or cut short. Download or pack it "
                "again."
            ) from None
        self.unpacked += len(data)
        limits.check_bytes(self.unpacked, f"{self.file}, unpacked,")
        return data

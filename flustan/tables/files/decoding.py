"""A text file's bytes, in whatever encoding, to UTF-8."""

import codecs

import chardet

from flustan.messages.errors import InputError
from flustan.tables.options import Reading

_UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_WINDOWS = [*(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)), "gb18030"]
# chardet judges by language, and a table's figures would drown its few words.
_WORDS_ONLY = bytes.maketrans(b"0123456789,;-.\t\r\n\x1a", b" " * 18)


def to_utf8(data: bytes, name: str, reading: Reading, notes: list[str]) -> bytes:
    """Unicode shows itself, so `reading.encoding` is consulted only for the rest."""
    encoding = chardet.detect(
        data.translate(_WORDS_ONLY),
        max_bytes=len(data) + 1,
        prefer_superset=False,
        compat_names=False,
        include_encodings=_UNICODE + _WINDOWS,
    )["encoding"]
    if encoding is None:
        raise InputError(f"{name} holds binary data, not a table. Save it as CSV, xlsx or Parquet.")
    if encoding not in _UNICODE:
        encoding = reading.encoding or encoding
        notes.append(f"{name} is read as {encoding}. If its labels look wrong, set --encoding.")
    try:
        # Files joined end to end keep their marks; DOS ends a file with Ctrl-Z.
        return data.decode(encoding).encode().replace(codecs.BOM_UTF8, b"").rstrip(b"\x00\x1a")
    except UnicodeError:
        raise InputError(
            f"{name} is not valid {encoding} text: it is damaged, or in another encoding. "
            "Name that with --encoding, or save the file as CSV UTF-8."
        ) from None

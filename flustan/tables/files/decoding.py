"""A text file's bytes, in whatever encoding, to UTF-8."""

import codecs
import re
import unicodedata

from flustan.messages.errors import InputError
from flustan.tables.options import Reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_SAMPLE = 100_000


def to_utf8(data: bytes, name: str, reading: Reading, notes: list[str]) -> bytes:
    """Unicode shows itself, so `reading.encoding` is consulted only for the rest."""
    encoding = _wide_encoding(data)
    if encoding is None:
        if re.search(rb"[\x00-\x08\x0e-\x19]", data[:_SAMPLE].rstrip(b"\x00")):
            raise InputError(
                f"{name} is not a table: it holds binary data. Save it as CSV, xlsx or Parquet."
            )
        is_utf8 = _decodes(data, "utf-8")
        if not is_utf8 and not reading.encoding and (mended := _mended(data)):
            notes.append(f"{name} is UTF-8 but for a few bytes, which were read as cp1252.")
            data = mended
        elif not is_utf8:
            encoding = reading.encoding or _code_page(data, name, reading)
            notes.append(
                f"{name} is not Unicode, and was read as {encoding}. "
                "If its labels look wrong, set --encoding."
            )
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise InputError(
                f"{name} is not valid {encoding} text: it is damaged, or in another encoding. "
                "Name that with --encoding, or save the file as CSV UTF-8."
            ) from None
    # Files joined end to end keep their marks; DOS ends a file with Ctrl-Z.
    return data.replace(codecs.BOM_UTF8, b"").rstrip(b"\x00\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        if not data.isascii():
            data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _mended(data: bytes) -> bytes | None:
    """A UTF-8 file to which an old editor has added a few letters."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(text) - len(data.decode("utf-8", "ignore"))
    if len(text) - len(text.encode("ascii", "ignore")) <= 2 * strays:
        return None
    letters = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
    return re.sub("[\udc80-\udcff]", lambda stray: letters[ord(stray[0])], text).encode()


def _code_page(data: bytes, name: str, reading: Reading) -> str:
    sample = data if len(data) <= _SAMPLE else data[:_SAMPLE].rpartition(b"\n")[0] or data[:_SAMPLE]
    # A word that the user typed settles it: the right code page is the one that spells it.
    typed = [*reading.column.values(), *reading.where, *reading.where.values()]
    words = [unicodedata.normalize("NFC", word).casefold() for word in typed if not word.isascii()]
    for encoding in [*_WINDOWS, "mac_roman", "cp850"] if words else []:
        text = sample.decode(encoding, "replace").casefold()
        if any(word in text for word in words) and _decodes(data, encoding):
            return encoding
    # Western text has its accents one or two at a time, where detectors are at their worst.
    if not re.search(rb"[\x80-\xff]{3}", sample) and _decodes(data, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_WINDOWS).best()
    if best is None:
        raise InputError(
            f"{name} is not Unicode text, and its encoding cannot be told. "
            "Name it with --encoding (such as cp1251), or save the file as CSV UTF-8."
        )
    return best.encoding

"""The text of an input file, whichever editor saved it."""

import codecs
from pathlib import Path

from flsms.io.sms import limits
from flsms.objects.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """The content of a regular file within the size limit."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'this is not a file' if path.exists() else 'the file is missing'}")
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(f"{path.name}: the file is above the limit of {limits.FILE_BYTES // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name}: the file cannot be read: {error.strerror}") from error


def read_text(path: Path) -> str:
    """The file's text, with "\\n" for every kind of line end, and without byte-order or DOS end marks."""
    text = _decode(read_bytes(path)).rstrip("\x1a\x00\r\n\t ").replace("\ufeff", "")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{path.name}, line {line}: this is binary data, not text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="ignore" if data.endswith(b"\x1a") else "replace")
    # UTF-16 without a mark shows in the zero half of every ASCII character.
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return data.decode(encoding, errors="replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")

"""The content of an SMS file: read within limits, and written alike on every system."""

from pathlib import Path

from flsms.io.sms import limits
from flsms.io.text import decode
from flsms.objects.errors import InputError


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
    """The file's text, whichever editor saved it."""
    text = decode(read_bytes(path))
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{path.name}, line {line}: this is binary data, not text")
    return text


def write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")

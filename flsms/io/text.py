"""Text and numbers as editors, spreadsheets and old programs save them, for every format."""

import codecs
import re

import pandas as pd

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDING = "\x1a\x00\r\n\t "  # at the end of a file; DOS ends one with Ctrl-Z
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([+-]?\d+))?", re.ASCII)


def decode(data: bytes) -> str:
    """A file's text, with "\\n" for every kind of line end, and without byte-order or DOS end marks."""
    text = _characters(data).rstrip(_PADDING).replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _characters(data: bytes) -> str:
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


def parse_number(word: str) -> float | None:
    """The number that a word spells, with Fortran's D or a typographic minus too; None if it is no number."""
    match = _NUMBER.fullmatch(word.replace("\u2212", "-"))
    return float(f"{match[1]}e{match[2] or 0}") if match else None


def csv_text(frame: pd.DataFrame) -> str:
    """A table as CSV. A spreadsheet would run a name that looks like a formula, so that gets a leading quote."""
    return frame.replace(r"^([=+\-@\t\r])", r"'\1", regex=True).to_csv(index=False, lineterminator="\n")

"""Standard output and error that can take any name."""

import io
import os
import sys


def print_in_utf8() -> None:
    """Redirected on Windows, the streams have a code page that lacks most letters. PYTHONIOENCODING still decides."""
    encoding = None if os.environ.get("PYTHONIOENCODING") else "utf-8"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else encoding, errors="backslashreplace")

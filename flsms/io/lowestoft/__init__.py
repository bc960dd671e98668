"""The Lowestoft (VPA suite) format: an index file that lists one file for each table, and a tuning file."""

from flsms.io.lowestoft.reader import read_lowestoft
from flsms.io.lowestoft.writer import write_lowestoft

__all__ = ["read_lowestoft", "write_lowestoft"]

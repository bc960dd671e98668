"""A whole model as tables: an Excel workbook, or a folder of CSV files."""

from flsms.io.workbook.parts import Parts, read_parts
from flsms.io.workbook.reader import holds_tables, read_tables
from flsms.io.workbook.writer import write_tables

__all__ = ["Parts", "holds_tables", "read_parts", "read_tables", "write_tables"]

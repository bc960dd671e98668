"""A whole model as tables: an Excel workbook, or a folder of CSV files."""

from flsms.io.workbook.parts import Parts, read_parts

__all__ = ["Parts", "read_parts"]

"""Kernels that project stocks. Only `flsms.projection` imports them, so an assessment never compiles them.

An `age` is one age of one stock. A `cell` is an age in one area: `cell = area * ages + age`. A `period` is a year
of biology; the last period serves all later years.
"""

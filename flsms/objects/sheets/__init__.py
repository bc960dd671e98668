"""The one reader of tables as people save them, behind `from_dataframe`, workbooks and CSV files.

A `Grid` of raw cells becomes a `Table` of typed columns, and tables become labelled arrays. Each step remembers
where a value stood, so that an error can name its cell.
"""

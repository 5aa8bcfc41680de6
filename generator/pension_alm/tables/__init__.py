"""The one reader of tables, from CSV files and workbooks as people save them.

`read_table` finds a header and keeps the cells below it as text. `read_numbers` turns one column
into numbers. Every error names the file, the row and the column.
"""

from pension_alm.tables.dates import consecutive_order, quarter_label, read_years
from pension_alm.tables.numbers import Unit, read_numbers
from pension_alm.tables.reader import Table, heading_key, read_table, without_unit
from pension_alm.tables.sheets import sheet_names

__all__ = [
    "Table",
    "Unit",
    "consecutive_order",
    "heading_key",
    "quarter_label",
    "read_numbers",
    "read_table",
    "read_years",
    "sheet_names",
    "without_unit",
]

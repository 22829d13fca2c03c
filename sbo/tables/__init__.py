"""The one table reader, for CSV files and workbooks as people save them, and its writers.

Reading takes three steps. `read_sheets` turns a path into `Sheet`s, whose cells are all text.
`read_table` finds the header of a sheet and gives a `Table`. `Numbers` and `read_timestamps` then
read its cells as numbers, durations and timestamps. Nothing here knows about models.
"""

from .cells import (
    NOT_CALCULATED,
    SECONDS_IN,
    Day,
    Formula,
    foreign_unit,
    format_unit,
    heading_unit,
    is_number,
    plain_heading,
    time_unit,
)
from .files import Limits, is_workbook, read_sheets, sheets_in
from .numbers import Numbers, decimal_mark, duration_parts, is_empty, not_a_time_unit
from .sheet import Row, Sheet
from .table import (
    SUMMARIES,
    Table,
    find_header,
    holds_table,
    is_figure,
    read_table,
    without_collecting,
)
from .text import decoded_table, text_sheet
from .timestamps import (
    DATE_ORDERS,
    Timestamps,
    looks_like_clock,
    looks_like_timestamp,
    read_timestamps,
    timestamp_parts,
)
from .writing import Tab, csv_text, workbook_bytes

__all__ = [
    "DATE_ORDERS",
    "NOT_CALCULATED",
    "SECONDS_IN",
    "SUMMARIES",
    "Day",
    "Formula",
    "Limits",
    "Numbers",
    "Row",
    "Sheet",
    "Tab",
    "Table",
    "Timestamps",
    "csv_text",
    "decimal_mark",
    "decoded_table",
    "duration_parts",
    "find_header",
    "foreign_unit",
    "format_unit",
    "heading_unit",
    "holds_table",
    "is_empty",
    "is_figure",
    "is_number",
    "is_workbook",
    "looks_like_clock",
    "looks_like_timestamp",
    "not_a_time_unit",
    "plain_heading",
    "read_sheets",
    "read_table",
    "read_timestamps",
    "sheets_in",
    "text_sheet",
    "time_unit",
    "timestamp_parts",
    "without_collecting",
    "workbook_bytes",
]

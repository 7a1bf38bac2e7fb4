"""People's text, Excel, R and Parquet files as typed columns: the project's one table reader."""

from habitat.tables.dates import month_number
from habitat.tables.reading import read_table
from habitat.tables.settings import TableFormat
from habitat.tables.table import Table
from habitat.tables.writing import write_table

__all__ = ["Table", "TableFormat", "month_number", "read_table", "write_table"]

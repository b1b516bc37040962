"""Tables as people save them: CSV, TSV, text and workbooks, long or wide."""

from app.formats.tables.layout import Layout, TableOptions
from app.formats.tables.opening import open_table
from app.formats.tables.table import Table

__all__ = ["Layout", "Table", "TableOptions", "open_table"]

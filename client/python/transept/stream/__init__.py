"""How long a live table keeps its rows."""

from transept._core import missing
from transept._core.partitioned import combined
from transept._core.table import Table

missing.declare(globals())


def blink_to_append_only(table: Table) -> Table:
    """Keeps every row that a blink table shows."""
    return Table(combined({"toAppendOnly": {}}, [table]))


def add_only_to_blink(table: Table) -> Table:
    """Shows only the rows that the latest tick added. The table must never remove or modify a row."""
    return Table(combined({"toBlink": {}}, [table]))

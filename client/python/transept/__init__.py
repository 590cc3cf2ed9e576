"""The Python client of Transept. A script needs no start-up call: the first table opens the default session."""

from transept._core import missing
from transept._core.connection.holdings import Reconnection
from transept._core.errors import TranseptError
from transept._core.functions.calling import udf
from transept._core.operations import SortDirection
from transept._core.session import Session, connect
from transept.csv import read as read_csv
from transept.csv import write as write_csv
from transept.stream.kafka import consumer as kafka_consumer
from transept.table_factory import (
    empty_table,
    input_table,
    merge,
    merge_sorted,
    new_table,
    open_table,
    ring_table,
    time_table,
)

missing.declare(globals())
missing.declare_modules()

DHError = TranseptError

__all__ = [
    "DHError",
    "Reconnection",
    "Session",
    "SortDirection",
    "TranseptError",
    "connect",
    "empty_table",
    "input_table",
    "kafka_consumer",
    "merge",
    "merge_sorted",
    "new_table",
    "open_table",
    "read_csv",
    "ring_table",
    "time_table",
    "udf",
    "write_csv",
]

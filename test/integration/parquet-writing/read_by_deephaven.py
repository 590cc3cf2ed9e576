"""Reads a Parquet file with Deephaven, and writes what it saw as Arrow."""

import os
import socket
import sys

import pyarrow as pa
from deephaven_server import Server

with socket.create_server(("127.0.0.1", 0)) as free:
    port = free.getsockname()[1]
Server(host="127.0.0.1", port=port, jvm_args=["-Xmx1g"]).start()

from deephaven import arrow, parquet  # noqa: E402 (it loads only once the server has started)

table = arrow.to_arrow(parquet.read(sys.argv[1]))
with pa.ipc.new_file(sys.argv[2], table.schema) as writer:
    writer.write(table)
os._exit(0)

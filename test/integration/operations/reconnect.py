"""Run by tls.test.ts, which restarts the server when this prints a line, and answers when the old one has gone."""

import sys

import pyarrow as pa
import pytest

import transept
from transept import TranseptError, arrow, dtypes, input_table, open_table

url, token, trusted, other = sys.argv[1:]
with pytest.raises(TranseptError, match="cannot be reached"):
    transept.connect(url, token, tls_ca=other)

reconnections: list[transept.Reconnection] = []
session = transept.connect(url, token, tls_ca=trusted, on_reconnect=reconnections.append)
pure = open_table("numbers").where("X > 1")
live = input_table({"X": dtypes.int64})
upload = arrow.to_table(pa.table({"X": range(100_000)}))
live.add(upload)
saved = upload.save("mine")

print("restart", flush=True)
sys.stdin.readline()

assert arrow.to_table(pa.table({"X": range(100_000)})).size == 100_000
assert arrow.to_arrow(pure).num_rows == 2
assert reconnections == [transept.Reconnection(server_restarted=True, lost_names=("mine",))]
for lost in (live, upload, saved):
    with pytest.raises(TranseptError, match="was lost"):
        arrow.to_arrow(lost)
session.close()

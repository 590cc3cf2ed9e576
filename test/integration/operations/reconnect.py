"""Run by tls.test.ts, which stops or starts the server at each prompt, and then answers."""

import sys
import time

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


def twice(x: int) -> int:
    return 2 * x


called = pure.view("Y = twice(X)")
input("stop")
began = time.monotonic()
for _ in range(2):  # The first may still have gone out on the old connection.
    with pytest.raises(TranseptError, match="cannot be reached"):
        session.table_names()
assert time.monotonic() - began > 4
input("start")

assert arrow.to_table(pa.table({"X": range(100_000)})).size == 100_000
assert arrow.to_arrow(pure).num_rows == 2
assert reconnections == [transept.Reconnection(server_restarted=True, lost_names=("mine",))]
assert arrow.to_arrow(pure.view("Y = twice(X)")).to_pydict() == {"Y": [4, 6]}
for lost in (live, upload, saved, called):
    with pytest.raises(TranseptError, match="was lost"):
        arrow.to_arrow(lost)
session.close()

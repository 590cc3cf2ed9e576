"""Writes files with other tools, and compares what a server reads from a folder of files with what pyarrow does."""

import datetime
import decimal
import json
import pathlib
import random
import sys

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import flight

ROWS = 40_000


def sample():
    draw = random.Random(1)
    start = datetime.datetime(2020, 1, 1)
    makers = {
        "flag": (pa.bool_(), lambda: draw.random() < 0.5),
        "tiny": (pa.int8(), lambda: draw.randint(-128, 127)),
        "same": (pa.uint16(), lambda: 65535),
        "wide": (pa.int32(), lambda: draw.randint(-3000, 3000)),
        "long": (pa.int64(), lambda: draw.randint(-9, 9) * 2**59),
        "unsigned": (pa.uint64(), lambda: draw.getrandbits(64)),
        "single": (pa.float32(), lambda: draw.randint(0, 99) / 4),
        "double": (pa.float64(), draw.random),
        "day": (pa.date32(), lambda: draw.randint(-9000, 9000)),
        "at": (pa.timestamp("us", "Europe/Paris"), lambda: start + datetime.timedelta(seconds=draw.random() * 1e6)),
        "money": (pa.decimal128(9, 2), lambda: decimal.Decimal(draw.randint(-99999, 99999)) / 100),
        "short": (pa.string(), lambda: "aé\0"[draw.randint(0, 2)] * draw.randint(0, 7) + "\0" * draw.randint(0, 2)),
        "varied": (pa.string(), lambda: "x" * draw.randint(0, 70) + str(draw.randint(0, 30))),
        "bytes": (pa.binary(), lambda: draw.randbytes(draw.randint(0, 9))),
        "list": (pa.list_(pa.int32()), lambda: [draw.randint(0, 5)] * draw.randint(0, 3)),
    }
    # Runs without nulls, with some and with nothing else.
    null_shares = [0, 0.3, 1, 0]
    return pa.table(
        {
            name: pa.array(
                [None if draw.random() < null_shares[row * 4 // ROWS] else make() for row in range(ROWS)], kind
            )
            for name, (kind, make) in makers.items()
        }
    )


def write(folder):
    table = sample()
    variants = {
        "dictionary": {},
        "plain": {"use_dictionary": False, "compression": "zstd", "store_decimal_as_integer": True},
        "overflowing": {"dictionary_pagesize_limit": 500, "data_page_size": 999, "row_group_size": 7001},
        "second": {"data_page_version": "2.0", "compression": "gzip", "write_page_checksum": True},
        "int96": {"use_deprecated_int96_timestamps": True, "store_schema": False, "compression": "lz4"},
    }
    for name, options in variants.items():
        pq.write_table(table, folder / f"{name}.parquet", **options)
    pq.write_table(pa.table({"id": [f"id{row}" for row in range(300_000)]}), folder / "distinct.parquet")
    pl.from_arrow(table).write_parquet(folder / "polars.parquet")
    for version in ["v1", "v2"]:
        duckdb.from_arrow(table).query(
            "t", f"COPY t TO '{folder}/duckdb-{version}.parquet' (PARQUET_VERSION {version})"
        )


def expected(path):
    table = pq.read_table(path, coerce_int96_timestamp_unit="us")
    if path.name != "int96_from_spark.parquet":
        return table
    # pyarrow garbles the last value, which needs wrapping arithmetic.
    micros = [*table.column(0).cast("int64").to_pylist()[:-1], 9089380393200000000]
    return pa.table([pa.array(micros, table.schema[0].type)], schema=table.schema)


def compare(folder, url, token):
    client = flight.connect(url)
    options = flight.FlightCallOptions(headers=[(b"authorization", f"Bearer {token}".encode())])
    verdicts = {}
    for path in sorted(folder.glob("*.parquet")):
        ticket = flight.Ticket(json.dumps({"steps": [{"readParquet": {"path": path.name}}]}))
        ours, theirs = client.do_get(ticket, options).read_all(), expected(path)
        ours.validate(full=True)
        # NaN is not equal to itself, but its text is.
        is_same = ours.equals(theirs) or repr(ours.to_pylist()) == repr(theirs.to_pylist())
        verdicts[path.name] = ours.schema.equals(theirs.schema) and is_same
    print(json.dumps(verdicts))


if __name__ == "__main__":
    {"write": write, "compare": compare}[sys.argv[1]](pathlib.Path(sys.argv[2]), *sys.argv[3:])

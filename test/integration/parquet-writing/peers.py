"""Makes tables of every type, and checks that other tools read what Transept wrote of them."""

import datetime
import decimal
import json
import os
import random
import sys
import uuid
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from polars.testing import assert_frame_equal

ROWS = 12_000
rng = random.Random(1)
db = duckdb.connect(config={"autoinstall_known_extensions": False})


def column(kind, make):
    return pa.array([None if rng.random() < 0.1 else make() for _ in range(ROWS)], kind)


def word():
    return rng.choice(["", "é", "日本", "\U0001f600", "plain"]) * rng.randrange(4)


def some(make):
    return lambda: [None if rng.random() < 0.2 else make() for _ in range(rng.randrange(4))]


def between(least, most):
    return lambda: rng.randint(least, most)


def sample():
    columns = {"row": pa.array(range(ROWS)), "key": pa.array([["a", "b/c", "d e", None][at % 4] for at in range(ROWS)])}
    for bits in (8, 16, 32, 64):
        columns[f"int{bits}"] = column(f"int{bits}", between(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1))
        columns[f"uint{bits}"] = column(f"uint{bits}", between(0, 2**bits - 1))
    point = pa.struct({"x": pa.float64(), "tags": pa.list_(pa.string())})
    typed = {
        "bool": (pa.bool_(), lambda: rng.random() < 0.5),
        "float32": (pa.float32(), rng.random),
        "float64": (pa.float64(), lambda: rng.choice([rng.random(), -0.0, float("inf")])),
        "word": (pa.string(), word),
        "id": (pa.string(), lambda: f"{rng.getrandbits(400):x}"),
        "binary": (pa.binary(), lambda: rng.randbytes(rng.randrange(90))),
        "fixed": (pa.binary(3), lambda: rng.randbytes(3)),
        "uuid": (pa.uuid(), lambda: uuid.UUID(int=rng.getrandbits(128)).bytes),
        "date": (pa.date32(), between(-10_000, 50_000)),
        "instant": (pa.timestamp("ns", "UTC"), between(-(2**60), 2**60)),
        "zoned": (pa.timestamp("us", "Asia/Tokyo"), between(0, 2**50)),
        "naive": (pa.timestamp("ms"), between(0, 2**40)),
        "seconds": (pa.timestamp("s"), between(0, 2**30)),
        "time": (pa.time64("us"), between(0, 86_399_999_999)),
        "time_seconds": (pa.time32("s"), between(0, 86_399)),
        "duration": (pa.duration("ms"), between(-1000, 1000)),
        "price": (pa.decimal128(9, 2), lambda: decimal.Decimal(rng.randint(-(10**8), 10**8)) / 100),
        "huge": (pa.decimal128(38, 0), between(-(10**37), 10**37)),
        "list": (pa.list_(pa.int8()), some(between(-5, 5))),
        "lists": (pa.list_(pa.list_(pa.string())), some(some(word))),
        "days": (pa.list_(pa.timestamp("s")), some(lambda: datetime.datetime(2031, 1, rng.randint(1, 28)))),
        "struct": (point, lambda: {"x": rng.random(), "tags": some(word)()}),
        "map": (pa.map_(pa.string(), pa.int32()), lambda: [(key, rng.choice([1, None])) for key in "ab"]),
        "all_null": (pa.string(), lambda: None),
        "nothing": (pa.null(), lambda: None),
    }
    return pa.table(columns | {name: column(*how) for name, how in typed.items()})


def make(path):
    """The sample as Arrow, and beside it as pyarrow writes it: each reader must see in ours what it sees in that."""
    table = sample()
    with pa.ipc.new_file(path, table.schema) as writer:
        writer.write(table)
    pq.write_table(table, f"{path}.parquet")


def by_pyarrow(path, expected):
    if (Path(path) / "_metadata").exists():
        table = ds.parquet_dataset(f"{path}/_metadata", partitioning="hive").to_table()
    else:
        table = ds.dataset(path, partitioning="hive").to_table()
    wanted = pq.read_table(expected).slice(0, table.num_rows)
    table = table.sort_by("row")
    for name in wanted.column_names:
        assert table[name].equals(wanted[name]), f"{name}: {table[name].type}, not {wanted[name].type}"
    return table.num_rows


def by_duckdb(path, expected):
    files = path if Path(path).is_file() else f"{path}/**/*.parquet"
    # Times are marked as UTC, which DuckDB shows as a type of its own.
    names = [f'"{name}"::TIME' if name == "time" else f'"{name}"' for name in pq.read_schema(expected).names]
    ours, theirs = (f"SELECT {', '.join(names)} FROM '{source}'" for source in (files, expected))
    assert db.sql(f"SELECT count(*) FROM ({ours} EXCEPT ALL {theirs})").fetchall() == [(0,)]
    return db.sql(f"SELECT count(*) FROM ({ours})").fetchall()[0][0]


def by_polars(path, expected):
    frame = pl.read_parquet(path if Path(path).is_file() else f"{path}/**/*.parquet", hive_partitioning=True)
    assert_frame_equal(frame.sort("row"), pl.read_parquet(expected).head(frame.height), check_column_order=False)
    return frame.height


def read(expected, *checks):
    """Each check is READER=PATH. It gives the number of rows, all of which were right."""
    readers = {"pyarrow": by_pyarrow, "DuckDB": by_duckdb, "Polars": by_polars}
    return [readers[check.split("=", 1)[0]](check.split("=", 1)[1], expected) for check in checks]


def wrong_statistics(path):
    file, wrong = pq.ParquetFile(path), []
    for group in range(file.num_row_groups):
        table, chunks = file.read_row_group(group), file.metadata.row_group(group)
        for chunk in map(chunks.column, range(chunks.num_columns)):
            name, stated = chunk.path_in_schema, chunk.statistics
            if name.startswith(("int", "uint", "float", "bool", "word", "date", "price", "huge", "row")):
                true = pc.min_max(table[name]).as_py() | {"null_count": table[name].null_count}
                wrong += [name for key, value in true.items() if getattr(stated, key) != value]
    return wrong


def write_summarized(directory):
    collected = []
    table = pa.table({"key": ["a", "b"], "n": pa.array([1, 2], pa.int8()), "at": pa.array([1, 2], pa.int32())})
    pq.write_to_dataset(table, directory, partition_cols=["key"], metadata_collector=collected)
    pq.write_metadata(table.drop_columns("key").schema, f"{directory}/_metadata", metadata_collector=collected)


def read_summarized(directory):
    return ds.parquet_dataset(f"{directory}/_metadata", partitioning="hive").to_table().to_pydict()


print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])), flush=True)
# pyarrow can abort while its threads are being stopped.
os._exit(0)

"""Runs and times another engine for the benchmarks: a request and an answer, as JSON, on each line."""

import json
import math
import os
import sys
import time
import traceback

import polars as pl
import pyarrow as pa

# Engines print; only answers may reach the real standard output.
answers = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
scope = {}


def evaluate(code):
    """Runs statements, and gives the value of the last line if that is an expression."""
    *statements, last = code.strip().split("\n")
    try:
        expression = compile(last, "<bench>", "eval") if not last[0].isspace() else None
    except SyntaxError:
        expression = None
    program = compile("\n".join(statements if expression else [*statements, last]), "<bench>", "exec")
    started = time.perf_counter()
    exec(program, scope)
    value = eval(expression, scope) if expression else None
    return value, (time.perf_counter() - started) * 1000


def fingerprint(table, ordered):
    """Sums that tie each value to the rest of its row, so that two tables can be compared without sorting."""
    # Deephaven gives every timestamp in nanoseconds.
    frame = pl.DataFrame(table).with_columns(pl.col(pl.Datetime).dt.cast_time_unit("ns"))
    floats = [name for name, dtype in frame.schema.items() if dtype.is_float()]
    exact = [
        pl.col(name).to_physical().cast(pl.Int64)
        if dtype.is_numeric() or dtype.is_temporal()
        else pl.col(name).cast(pl.String)
        for name, dtype in sorted(frame.schema.items())
        if name not in floats
    ]
    position = pl.int_range(pl.len()) * int(ordered)
    weights = frame.select(pl.struct(position.alias("#"), *exact).hash() % 1009 + 1).to_series()
    sums = {name: (frame[name].fill_nan(None) * weights).sum() for name in floats}
    return {"#rows": frame.height, "#exact": weights.sum(), **sums}


def answer(request):
    if request["do"] == "run":
        return evaluate(request["code"])[0]
    if request["do"] == "time":
        scope["result"] = None
        scope.get("forget", lambda: None)()
        scope["result"], milliseconds = evaluate(request["code"])
        return milliseconds
    ours = fingerprint(pa.ipc.open_stream(request["path"]).read_all(), request["ordered"])
    theirs = fingerprint(scope.get("as_arrow", lambda result: result)(scope["result"]), request["ordered"])
    scope["result"] = None
    if ours.keys() != theirs.keys():
        return sorted(ours.keys() ^ theirs.keys())
    return [name for name in ours if not math.isclose(ours[name], theirs[name], rel_tol=0 if name[0] == "#" else 1e-9)]


for line in sys.stdin:
    try:
        reply = json.dumps({"value": answer(json.loads(line))}, default=str)
    except Exception:
        reply = json.dumps({"error": traceback.format_exc()})
    print(reply, file=answers, flush=True)
os._exit(0)

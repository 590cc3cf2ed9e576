"""The measurements of the benchmark's `ray` suite, as a line of JSON each. Arguments: FOLDER RUNS ONLY."""

import json
import os
import re
import sys
import time
from pathlib import Path

from local_cluster import add_node, local_cluster

import transept
from transept import agg, parquet
from transept.arrow import to_arrow
from transept.table import keyed_transpose

REPEATED_BELOW_SECONDS = 4

QUERIES = {
    "Sum by 100 keys": lambda x: x.agg_by(agg.sum_("v3"), "id1"),
    "Transpose, 100 by 100": lambda x: keyed_transpose(x, [agg.sum_("v3")], ["id1"], ["id2"]),
    "Sum and mean by 100,000 keys": lambda x: x.agg_by([agg.sum_("v1"), agg.avg("v3")], "id3"),
    "Median by 10,000 keys": lambda x: x.agg_by(agg.median("v3"), ["id4", "id5"]),
}


def report(name, value, unit, **limit):
    print(json.dumps({"name": name, "value": value, "unit": unit, **limit}), flush=True)


def seconds_for(query, folder):
    started = time.perf_counter()
    to_arrow(query(parquet.read(folder)))
    return time.perf_counter() - started


def peak_mib(process):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[1]) / 1024


def measure(cluster, queries, folder, runs):
    """Each query's best time, and the peak memory of the script and its server after the first run of each."""
    with transept.ray.connect(cluster.address) as session:
        times = {name: [seconds_for(query, folder)] for name, query in queries.items()}
        memory = peak_mib(os.getpid()) + peak_mib(session.server.process.pid)
        for name, query in queries.items():
            while len(times[name]) < runs and (len(times[name]) < 2 or min(times[name]) < REPEATED_BELOW_SECONDS):
                times[name].append(seconds_for(query, folder))
        return {name: min(each) for name, each in times.items()}, memory, parquet.read(folder).size


def main(root, runs, only):
    queries = {name: query for name, query in QUERIES.items() if re.search(only, name)}
    small, large = Path(root, "small"), Path(root, "large")
    first_core, second_core, *_ = sorted(os.sched_getaffinity(0))
    with local_cluster() as cluster:
        add_node(cluster, first_core)
        # This also starts the node's server, as the next small run does the other's.
        _, small_memory, _ = measure(cluster, queries, small, 1)
        alone, large_memory, rows = measure(cluster, queries, large, int(runs))
        add_node(cluster, second_core)
        measure(cluster, queries, small, 1)
        together, _, _ = measure(cluster, queries, large, int(runs))
    report("Rows", rows / 1e6, "million")
    for name in queries:
        report(f"{name}, one node", rows / alone[name] / 1e6, "million rows/s")
        report(f"{name}, two nodes against one", alone[name] / together[name], "\N{MULTIPLICATION SIGN}", atLeast=1.6)
    report("Driver's peak memory, a tenth of the rows", small_memory, "MiB")
    report("Driver's peak memory, all the rows", large_memory, "MiB", atMost=round(small_memory * 1.2))


main(*sys.argv[1:])

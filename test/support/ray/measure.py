"""The measurements of the benchmark's `ray` suite, as a line of JSON each. Arguments: FOLDER RUNS ONLY."""

import json
import os
import re
import sys
import time
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

import ray
from local_cluster import add_node, local_cluster

import transept
from transept import agg, parquet
from transept._core.session import make_default
from transept.arrow import to_arrow
from transept.table import keyed_transpose

LEAST_RUNS = 2
REPEATED_BELOW_SECONDS = 4
# Long enough for Ray to free a node.
SETTLE_SECONDS = 1
MOST_WAIT_SECONDS = 60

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


def driver_memory(cluster, queries, folder):
    """The peak memory of the script and a new server, after one run of each query."""
    with transept.ray.connect(cluster.address) as session:
        for query in queries.values():
            seconds_for(query, folder)
        return peak_mib(os.getpid()) + peak_mib(session.server.process.pid)


@contextmanager
def one_node_taken():
    group = ray.util.placement_group([{"CPU": 1}])
    if not group.wait(MOST_WAIT_SECONDS):
        raise RuntimeError("Ray did not set a node aside.")
    yield
    ray.util.remove_placement_group(group)


def best_times(query, folder, sessions, runs):
    """On one node and on two. They alternate, so that a slow spell of the machine does not fall on one alone."""
    alone, together = [], []
    while len(alone) < runs and (len(alone) < LEAST_RUNS or min(alone) < REPEATED_BELOW_SECONDS):
        for times, session, nodes in zip((alone, together), sessions, (one_node_taken, nullcontext), strict=True):
            make_default(session)
            with nodes():
                time.sleep(SETTLE_SECONDS)
                times.append(seconds_for(query, folder))
    return min(alone), min(together)


def main(root, runs, only):
    queries = {name: query for name, query in QUERIES.items() if re.search(only, name)}
    small, large = Path(root, "small"), Path(root, "large")
    first_core, second_core, *_ = sorted(os.sched_getaffinity(0))
    alone, together = {}, {}
    # Ray would otherwise end the worker, and so the server, of the node that is set aside.
    os.environ.update(RAY_kill_idle_workers_interval_ms="0")
    with local_cluster() as cluster, ExitStack() as stack:
        # A session plans for the nodes that there are when it opens.
        sessions = []
        for core in (first_core, second_core):
            add_node(cluster, core)
            sessions.append(stack.enter_context(transept.ray.connect(cluster.address)))
        rows = parquet.read(large).size
        # These also start the nodes' servers.
        small_memory, large_memory = (driver_memory(cluster, queries, folder) for folder in (small, large))
        for name, query in queries.items():
            alone[name], together[name] = best_times(query, large, sessions, int(runs))
    report("Rows", rows / 1e6, "million")
    for name in queries:
        report(f"{name}, one node", rows / alone[name] / 1e6, "million rows/s")
        report(f"{name}, two nodes against one", alone[name] / together[name], "\N{MULTIPLICATION SIGN}", atLeast=1.6)
    report("Driver's peak memory, a tenth of the rows", small_memory, "MiB")
    report("Driver's peak memory, all the rows", large_memory, "MiB", atMost=round(small_memory * 1.2))


main(*sys.argv[1:])

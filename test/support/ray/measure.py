"""The measurements of the benchmark's `ray` suite, as a line of JSON each. Arguments: FOLDER RUNS ONLY."""

import json
import os
import re
import statistics
import sys
import time
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path

import ray
from local_cluster import add_node, local_cluster

import transept
from transept import agg, parquet
from transept._core.session import make_default
from transept.arrow import to_arrow
from transept.table import keyed_transpose

# Room for the median's whole shuffle. If one node had to spill it to disk, two would look better than they are.
STORE_BYTES = 4 << 30
# Long enough for Ray to free a node.
SETTLE_SECONDS = 1
MOST_WAIT_SECONDS = 60
# One pair's ratio is off by about a tenth, so a short query gets as many as fit in this time for each run asked for.
SECONDS_PER_RUN = 20
TIMES = "\N{MULTIPLICATION SIGN}"

QUERIES = {
    "Sum by 100 keys": lambda x: x.agg_by(agg.sum_("v3"), "id1"),
    "Transpose, 100 by 100": lambda x: keyed_transpose(x, [agg.sum_("v3")], ["id1"], ["id2"]),
    "Sum and mean by 100,000 keys": lambda x: x.agg_by([agg.sum_("v1"), agg.avg("v3")], "id3"),
    "Median by 10,000 keys": lambda x: x.agg_by(agg.median("v3"), ["id4", "id5"]),
}


def report(name, value, unit, **limit):
    print(json.dumps({"name": name, "value": value, "unit": unit, **limit}), flush=True)


def fetch(query, folder):
    to_arrow(query(parquet.read(folder)))


@ray.remote
def count_up():
    return sum(range(20_000_000))


def plain_tasks():
    """Work that shares nothing and needs no merge, to show what the machine and Ray allow."""
    ray.get([count_up.remote() for _ in range(8)])


def peak_mib(process):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[1]) / 1024


def driver_memory(cluster, queries, folder):
    """The peak memory of the script and a new server, after one run of each query."""
    with transept.ray.connect(cluster.address) as session:
        for query in queries.values():
            fetch(query, folder)
        return peak_mib(os.getpid()) + peak_mib(session.server.process.pid)


@contextmanager
def taken(node):
    group = ray.util.placement_group([{"CPU": 1}], bundle_label_selector=[{"ray.io/node-id": node.node_id}])
    if not group.wait(MOST_WAIT_SECONDS):
        raise RuntimeError("Ray did not set a node aside.")
    yield
    ray.util.remove_placement_group(group)


def paired_seconds(work, nodes, sessions, runs):
    """On one node and then at once on two, since the machine's speed drifts. The nodes take turns to be alone."""
    alone, together = [], []
    enough = time.monotonic() + runs * SECONDS_PER_RUN
    while len(alone) < runs or time.monotonic() < enough:
        arrangements = (taken(nodes[len(alone) % len(nodes)]), nullcontext())
        for times, session, arrangement in zip((alone, together), sessions, arrangements, strict=True):
            make_default(session)
            with arrangement:
                time.sleep(SETTLE_SECONDS)
                started = time.perf_counter()
                work()
                times.append(time.perf_counter() - started)
    return alone, together


def report_gain(name, alone, together, **limit):
    """The two best times may come from spells of different speed, so the median of the pairs is the one that counts."""
    ratios = [one / two for one, two in zip(alone, together, strict=True)]
    report(f"{name}, two nodes against one, {len(ratios)} pairs", statistics.median(ratios), TIMES, **limit)
    report("The same, by the best times", min(alone) / min(together), TIMES)


def main(root, runs, only):
    queries = {name: query for name, query in QUERIES.items() if re.search(only, name)}
    small, large = Path(root, "small"), Path(root, "large")
    # Ray would otherwise end the worker, and so the server, of the node that is set aside.
    os.environ.update(RAY_kill_idle_workers_interval_ms="0")
    with local_cluster() as cluster, ExitStack() as stack:
        # A session plans for the nodes that there are when it opens.
        nodes, sessions = [], []
        first_core, second_core, *_ = sorted(os.sched_getaffinity(0))
        for core in (first_core, second_core):
            nodes.append(add_node(cluster, core, STORE_BYTES))
            sessions.append(stack.enter_context(transept.ray.connect(cluster.address)))
        rows = parquet.read(large).size
        report("Rows", rows / 1e6, "million")
        # These also start the nodes' servers.
        small_memory, large_memory = (driver_memory(cluster, queries, folder) for folder in (small, large))
        for name, query in queries.items():
            alone, together = paired_seconds(partial(fetch, query, large), nodes, sessions, int(runs))
            report(f"{name}, one node", rows / statistics.median(alone) / 1e6, "million rows/s")
            report_gain(name, alone, together, atLeast=1.6)
        report_gain("Plain Ray tasks", *paired_seconds(plain_tasks, nodes, sessions, int(runs)))
    report("Driver's peak memory, a tenth of the rows", small_memory, "MiB")
    report("Driver's peak memory, all the rows", large_memory, "MiB", atMost=round(small_memory * 1.2))


main(*sys.argv[1:])

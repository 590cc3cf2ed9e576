"""A Ray cluster on this machine: a head that runs no tasks, and nodes of one core. Start it through run.ts."""

import logging
import os
import secrets
import tempfile
from contextlib import contextmanager
from pathlib import Path

import ray
from ray.cluster_utils import Cluster

OBJECT_STORE_BYTES = 2 << 30


def add_node(cluster, core=None, store_bytes=OBJECT_STORE_BYTES):
    """With `core`, all of the node's processes run on that one."""
    every_core = os.sched_getaffinity(0)
    os.sched_setaffinity(0, every_core if core is None else {core})
    try:
        return cluster.add_node(num_cpus=1, object_store_memory=store_bytes, node_ip_address="127.0.0.1")
    finally:
        os.sched_setaffinity(0, every_core)


@contextmanager
def local_cluster():
    has_routes = len(Path("/proc/net/route").read_text().splitlines()) > 1
    if has_routes or os.environ.get("RAY_USAGE_STATS_ENABLED") != "0":
        raise RuntimeError("Ray must start in a private network namespace. Use runWithRay of test/support/ray/run.ts.")
    with tempfile.TemporaryDirectory(prefix="ray-", ignore_cleanup_errors=True) as folder:
        # Ray would otherwise keep its address in /tmp/ray and a token in the home folder. On a busy machine it is slow.
        os.environ.update(RAY_TMPDIR=folder, RAY_AUTH_TOKEN=secrets.token_hex(), RAY_raylet_start_wait_time_s="120")
        head = {"num_cpus": 0, "include_dashboard": False, "node_ip_address": "127.0.0.1"}
        cluster = Cluster(initialize_head=True, head_node_args={**head, "object_store_memory": 256 << 20})
        logging.getLogger("ray").setLevel(logging.ERROR)
        try:
            yield cluster
        finally:
            ray.shutdown()
            cluster.shutdown()

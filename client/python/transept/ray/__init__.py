"""Runs a script's Parquet queries on a Ray cluster. It needs the extra `transept[ray]`."""

try:
    import ray
except ModuleNotFoundError as cause:
    raise ModuleNotFoundError("transept.ray needs Ray. Install it with: pip install 'transept[ray]'") from cause

from transept._core.errors import TranseptError, invalid
from transept._core.session import Session, make_default
from transept.ray._driver import ClusterSession
from transept.ray._leases import long_leases
from transept.ray._node import NodeSettings

__all__ = ["connect"]

# One process joins one cluster, whose own name for itself may differ from the one that it was reached by.
_joined_addresses = {"auto"}


def connect(address: str = "auto", *, cpus_per_task: int = 1, max_memory: int | str | None = None) -> Session:
    """Opens the session in which new tables are made from now on, and which reads Parquet on a cluster's nodes.

    `address` is as for `ray.init`, which a script may instead call first itself. Each task takes `cpus_per_task`
    cores, and its server at most `max_memory`.
    """
    if not isinstance(cpus_per_task, int) or cpus_per_task < 1:
        raise invalid(f"cpus_per_task is {cpus_per_task!r}. Give a whole number, 1 or more.")
    _join(address)
    # A cluster that scales from nothing has no cores yet.
    slots = max(1, int(ray.cluster_resources().get("CPU", 0)) // cpus_per_task)
    return make_default(ClusterSession(slots, NodeSettings(cpus_per_task, max_memory)))


def _join(address: str) -> None:
    if not isinstance(address, str) or not address:
        raise invalid(f"{address!r} is not a cluster's address. Give 'auto' on one of its nodes, or HOST:PORT.")
    if ray.is_initialized():
        joined = ray.get_runtime_context().gcs_address
        if address != joined and address not in _joined_addresses:
            raise invalid(f"This process has joined the Ray cluster at {joined}. Call ray.shutdown() to leave it.")
        return
    try:
        with long_leases():
            ray.init(address)
    except (ConnectionError, ValueError, RuntimeError) as cause:
        message = f"No Ray cluster can be reached at {address!r}. Start one with `ray start --head`. ({cause})"
        raise TranseptError("UNAVAILABLE", message) from cause
    _joined_addresses.intersection_update({"auto"})
    _joined_addresses.add(address)

"""One cluster serves every test. The splitter's finer points are tested without Ray, in test/server/plan/cluster."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import ray
from local_cluster import add_node, local_cluster

import transept
from transept import DHError, agg, parquet
from transept._core.session import Session, make_default
from transept.arrow import to_arrow, to_table
from transept.table import keyed_transpose

ROWS_PER_FILE = 60_000
PATIENCE_SECONDS = 90


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Nulls, a key that has a third of the rows, and a column that two of the files lack."""
    root = tmp_path_factory.mktemp("trades")
    random = np.random.default_rng(1)
    for day in range(4):

        def with_nulls(values):
            return pa.array(values, mask=random.random(ROWS_PER_FILE) < 0.1)

        columns = {
            "Id": np.arange(ROWS_PER_FILE) + day * ROWS_PER_FILE,
            "Sym": with_nulls([f"s{key}" for key in random.zipf(1.4, ROWS_PER_FILE) % (20 + day * 5)]),
            "Side": with_nulls(random.integers(0, 3, ROWS_PER_FILE, np.int32)),
            "Price": with_nulls(random.normal(100, 30, ROWS_PER_FILE)),
            "Venue": with_nulls(random.choice(["a", "b", "ç"], ROWS_PER_FILE)).dictionary_encode(),
        }
        if day % 2:
            columns["Size"] = with_nulls(random.integers(-5, 50, ROWS_PER_FILE))
        (root / f"Day={day}").mkdir()
        pq.write_table(pa.table(columns), root / f"Day={day}" / "rows.parquet", row_group_size=ROWS_PER_FILE // 4)
    return root


@pytest.fixture(scope="module")
def cluster():
    with local_cluster() as started:
        add_node(started)
        add_node(started)
        yield started


@pytest.fixture(scope="module")
def sessions(cluster):
    with transept.connect() as single, transept.ray.connect(cluster.address) as spread:
        yield single, spread


@pytest.fixture
def trades(sessions, data):
    """The table on a single server, and on the cluster."""
    return [make_default(session) and parquet.read(data) for session in sessions]


def assert_same(actual, expected):
    actual, expected = to_arrow(actual), to_arrow(expected)
    assert (actual.column_names, actual.schema.types) == (expected.column_names, expected.schema.types)
    assert actual.num_rows == expected.num_rows > 0
    for name, got, wanted in zip(actual.column_names, actual.columns, expected.columns, strict=True):
        if pa.types.is_floating(got.type):
            assert got.is_null() == wanted.is_null(), name
            np.testing.assert_allclose(got.to_numpy(), wanted.to_numpy(), rtol=1e-9, err_msg=name)
        else:
            assert got.to_pylist() == wanted.to_pylist(), name


def both(output):
    return [f"{output}Price = Price", f"{output}Size = Size"]


MERGEABLE = [
    agg.count_("Count"),
    agg.count_where("Dear", "Price > 120"),
    *(
        each(both(each.__name__))
        for each in (agg.sum_, agg.abs_sum, agg.avg, agg.var, agg.std, agg.min_, agg.max_, agg.first, agg.last)
    ),
    agg.weighted_sum("Size", "WSum = Price"),
    agg.weighted_avg("Size", "WAvg = Price"),
    agg.sorted_first("Size", "SFirst = Id"),
    agg.sorted_last("Size", "SLast = Venue"),
]
RANKED = [
    agg.median(both("Median")),
    agg.pct(0.95, both("P95")),
    agg.count_distinct("Sizes = Size"),
    agg.distinct("Venues = Venue", include_nulls=True),
    agg.unique("OneDay = Day", non_unique_sentinel=-1),
    agg.group("Ids = Id"),
    agg.formula("Range = max(Price) - min(Price)"),
]


def with_names(t):
    names = pa.table({"Sym": ["s1", "s2", None], "Name": ["one", "two", "none"]})
    make_default(t._node.session)
    return t.natural_join(to_table(names), "Sym")


def with_functions(t):
    rate = 3

    def fee(size: int | None) -> float:
        return (size or 0) * rate

    def label(side):
        return None if side is None else "even" if side % 2 == 0 else "odd"

    result = t.where("Id % 4 == 0").update(["Fee = fee(Size)", "Label = label(Side)"])
    rate = 4
    result = result.join(result.select_distinct("Other = label(Day)"))
    return result.agg_by([agg.sum_("Fee"), agg.count_where("Free", "fee(Size) == 0")], "Label")


QUERIES = {
    "mergeable": lambda t: t.agg_by(MERGEABLE, ["Sym", "Side"]),
    "ranked": lambda t: t.agg_by(RANKED + MERGEABLE, "Sym"),
    "partition": lambda t: t.agg_by([agg.avg("Size"), agg.partition("Rows")], "Venue"),
    # Its 1.2 million states are too many for one task to merge.
    "many groups": lambda t: transept.merge([t] * 5).view(["Key = Id * 7 % 200003", "Price"]).sum_by("Key"),
    "head_by": lambda t: t.head_by(3, "Sym"),
    "transpose": lambda t: keyed_transpose(t, [agg.avg("Price"), agg.sum_("Size")], ["Sym"], ["Day", "Venue"]),
    "transpose of medians": lambda t: keyed_transpose(t, [agg.median("Size")], ["Side"], ["Sym"]),
    "filter, formula and join": lambda t: with_names(t.where("Day > 0")).view(["Name", "V = Price * 2"]).avg_by("Name"),
    "python functions": with_functions,
    "transform": lambda t: t.partition_by("Sym").transform(lambda c: c.sort("Price").update("At = ii").tail(4)).merge(),
    "rows": lambda t: t.where("Id % 1000 == 0"),
}


@pytest.mark.parametrize("name", QUERIES)
def test_the_answer_is_a_single_servers(trades, name):
    single, spread = map(QUERIES[name], trades)
    assert_same(spread, single)


def test_values_of_every_fixed_size_survive_a_shuffle(sessions, tmp_path):
    numbers = pa.array([None if row % 7 == 0 else row % 90 for row in range(800)], pa.int32())
    narrow = [pa.bool_(), pa.int8(), pa.uint16(), pa.uint64(), pa.float32(), pa.date32(), pa.time32("ms")]
    decimals = [pa.decimal128(20, 2), pa.decimal256(50, 3)]
    times = [pa.timestamp("us"), pa.timestamp("ns", "Asia/Tokyo"), pa.time64("ns"), pa.duration("ms")]
    columns = [numbers.cast(to) for to in narrow + decimals] + [numbers.cast(pa.int64()).cast(to) for to in times]
    # The first shares' keys repeat, so those go as lists and the rest as rows.
    table = {"Key": [row % 3 if row < 400 else row % 200 for row in range(800)], "Nothing": pa.nulls(800)}
    table |= {f"C{at}": column for at, column in enumerate(columns)}
    pq.write_table(pa.table(table), tmp_path / "types.parquet", row_group_size=100)
    single, spread = (make_default(each) and parquet.read(tmp_path).group_by("Key") for each in sessions)
    assert to_arrow(spread).equals(to_arrow(single))


def test_what_cannot_be_split_is_refused_on_its_own_line(trades, data):
    with pytest.raises(DHError, match="A global sort cannot be split"):
        trades[1].sort("Price")
    with pytest.raises(DHError, match="A live table cannot be split"):
        parquet.read(data, is_refreshing=True)


def test_a_functions_failure_is_reported(trades):
    lock = threading.Lock()

    def invert(day: int) -> float:
        return 1 / (day - 3)

    def locked(day: int) -> bool:
        return lock.locked()

    with pytest.raises(DHError, match=r'"invert" failed at .*ZeroDivisionError'):
        to_arrow(trades[1].view("X = invert(Day)").sum_by())
    with pytest.raises(DHError, match='"locked" cannot be sent to the nodes'):
        to_arrow(trades[1].where("locked(Day)"))


def test_a_server_that_dies_is_replaced(trades, tmp_path):
    def same(day: int) -> int:
        if day == 2 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            [server] = transept.ray._node._servers.values()
            os.kill(server.process.pid, signal.SIGKILL)
        return day

    assert_same(
        trades[1].update("Day = same(Day)").count_by("N", "Day").view("N"), trades[0].count_by("N", "Day").view("N")
    )
    assert (tmp_path / "killed").exists()


def with_a_node_killed(cluster, tmp_path, work):
    """Runs `work(stall)`. Where a task calls `stall()` on one of the nodes, it does its work and then hangs before it
    answers, having let an earlier task through. That node is then killed, with the earlier task's outputs."""
    victim = cluster.list_all_nodes()[-1]
    victim_id, passed, stalled = victim.node_id, tmp_path / "passed", tmp_path / "stalled"

    def hang(session, *_):
        if passed.exists():
            stalled.touch()
            time.sleep(PATIENCE_SECONDS)
        passed.touch()
        session.close()

    @transept.udf(batch=True)
    def stall(ids: np.typing.NDArray[np.int64]) -> np.typing.NDArray[np.int64]:
        if ray.get_runtime_context().get_node_id() == victim_id:
            Session.__exit__ = hang
        deadline = time.monotonic() + PATIENCE_SECONDS
        # The other node must not take all the tasks meanwhile.
        while Session.__exit__.__name__ != "hang" and not stalled.exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        return ids

    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(work, stall)
        while not stalled.exists():
            assert not result.done(), result.result()
            time.sleep(0.05)
        cluster.remove_node(victim, allow_graceful=False)
        return result.result(PATIENCE_SECONDS)


def test_a_node_killed_in_mid_query_changes_nothing(cluster, trades, tmp_path):
    aggregates = [agg.median("Price"), agg.group("Id"), agg.count_("Count")]

    def work(stall):
        return trades[1].update("Id = stall(Id)").agg_by(aggregates, "Side").snapshot()

    assert_same(with_a_node_killed(cluster, tmp_path, work), trades[0].agg_by(aggregates, "Side"))
    add_node(cluster)


def test_a_retried_write_leaves_no_duplicate_rows(cluster, trades, tmp_path):
    def work(stall):
        parts = trades[1].partition_by("Sym").proxy().reverse().update("Id = stall(Id)").target
        parquet.write_partitioned(parts, tmp_path / "spread")

    with_a_node_killed(cluster, tmp_path, work)
    parquet.write_partitioned(trades[0].partition_by("Sym").transform(lambda c: c.reverse()), tmp_path / "single")
    make_default(trades[0]._node.session)
    assert_same(parquet.read(tmp_path / "spread"), parquet.read(tmp_path / "single"))
    assert sorted(pq.read_table(tmp_path / "spread", partitioning=None)["Id"].to_pylist()) == list(
        range(4 * ROWS_PER_FILE)
    )

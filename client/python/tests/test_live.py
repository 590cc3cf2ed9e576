"""Input tables, time tables and listeners."""

import gc
import queue

import pytest
from support import PATIENCE_SECONDS, columns, refused

from transept import agg, dtypes, input_table, new_table, open_table, ring_table, time_table
from transept.execution_context import get_exec_ctx
from transept.liveness_scope import liveness_scope
from transept.stream import add_only_to_blink, blink_to_append_only
from transept.table import NewColumnBehaviorType, keyed_transpose
from transept.table_listener import TableListener, listen, merged_listen
from transept.update_graph import exclusive_lock, shared_locked


@pytest.fixture
def prices():
    return input_table(init_table=new_table({"Sym": ["A"], "Price": [1.0]}), key_cols="Sym")


def put(prices, symbol, price):
    prices.add(new_table({"Sym": [symbol], "Price": [price]}))


def changes(update):
    kinds = {
        kind: getattr(update, kind)("Price")["Price"] for kind in ("added", "removed", "modified", "modified_prev")
    }
    return {kind: values.tolist() for kind, values in kinds.items() if len(values)}


def test_input_table(prices):
    total, before = prices.view("Price").sum_by(), prices.snapshot()
    put(prices, "B", 2.0)
    assert (prices.key_names, prices.value_names) == (["Sym"], ["Price"])
    assert (columns(total), before.size) == ({"Price": [3.0]}, 1)
    assert (total.is_refreshing, before.is_refreshing) == (True, False)
    outcomes = queue.SimpleQueue()
    prices.delete_async(new_table({"Sym": ["A"]}), on_success=lambda: outcomes.put("deleted"))
    prices.add_async(new_table({"Sym": ["C"]}), on_error=outcomes.put)
    assert outcomes.get(timeout=PATIENCE_SECONDS) == "deleted"
    assert "Price" in str(outcomes.get(timeout=PATIENCE_SECONDS))
    assert columns(total) == {"Price": [2.0]}


def test_a_listener_sees_each_change_before_it_returns(prices):
    seen = []
    handle = listen(prices, lambda update, is_replay: seen.append((changes(update), is_replay)), do_replay=True)
    put(prices, "B", 2.0)
    put(prices, "A", 3.0)
    prices.delete(new_table({"Sym": ["B"]}))
    handle.stop()
    put(prices, "C", 4.0)
    handle.start()
    put(prices, "D", 5.0)
    handle.stop()
    assert seen == [
        ({"added": [1.0]}, True),
        ({"added": [2.0]}, False),
        ({"modified": [3.0], "modified_prev": [1.0]}, False),
        ({"removed": [2.0]}, False),
        ({"added": [5.0]}, False),
    ]


def test_chunks_and_modified_columns(prices):
    updates = []
    handle = listen(prices, lambda update, _: updates.append(update))
    prices.add(new_table({"Sym": list("ABCD"), "Price": [9.0] * 4}))
    handle.stop()
    (update,) = updates
    assert [chunk["Sym"].tolist() for chunk in update.added_chunks(2)] == [["B", "C"], ["D"]]
    assert list(update.removed_chunks(2)) == []
    assert update.table is prices
    assert "Price" in update.modified_columns


def test_a_listener_may_change_another_table(prices):
    log = input_table({"Count": dtypes.long})
    handle = listen(prices, lambda update, _: log.add(new_table({"Count": [update.table.size]})))
    put(prices, "B", 2.0)
    handle.stop()
    assert columns(log) == {"Count": [2]}


def test_a_listener_is_told_why_it_stopped(prices):
    failures = queue.SimpleQueue()

    class Raising(TableListener):
        def on_update(self, update, is_replay):
            raise KeyError("mine")

        def on_error(self, e):
            failures.put(e)

    listen(prices, Raising())
    put(prices, "A", 2.0)
    assert isinstance(failures.get(timeout=PATIENCE_SECONDS), KeyError)
    wide = keyed_transpose(prices, agg.sum_("Price"), [], "Sym", new_column_behavior=NewColumnBehaviorType.FAIL)
    listen(wide, print, on_error=failures.put)
    put(prices, "New", 2.0)
    assert "New" in str(failures.get(timeout=PATIENCE_SECONDS))
    assert wide.is_failed
    assert "cannot be read" in repr(wide)
    with refused("live tables"):
        listen(prices.snapshot(), print)


def test_a_merged_listener_gets_a_tick_whole(prices):
    dear, seen = prices.where("Price > 5"), []
    handle = merged_listen([prices, dear], lambda by, _: seen.append([each and changes(each) for each in by.values()]))
    put(prices, "B", 2.0)
    put(prices, "C", 6.0)
    handle.stop()
    assert seen == [[{"added": [2.0]}, None], [{"added": [6.0]}, {"added": [6.0]}]]


def test_time_tables():
    blinking = time_table("PT0.02S", blink_table=True)
    kept = blink_to_append_only(blinking)
    last = ring_table(kept, 2)
    while kept.size < 3:
        assert kept.await_update(PATIENCE_SECONDS * 1000)
    assert last.size == 2
    assert (blinking.is_blink, kept.is_blink, add_only_to_blink(kept).is_blink) == (True, False, True)
    assert not time_table("PT1h", "2200-01-01T00:00 UTC").await_update(1)
    blinking.close()


def test_named_tables(session, prices):
    prices.save("prices")
    prices.partition_by("Sym").publish("by_symbol")
    del prices
    gc.collect()
    put(open_table("prices"), "B", 2.0)
    assert columns(open_table("by_symbol").keys()) == {"Sym": ["A", "B"]}
    for name in ("prices", "by_symbol"):
        assert name in session.table_names()
        session.drop(name)
        with refused(name):
            open_table(name)


def test_contexts_locks_and_scopes_change_nothing(prices):
    context = get_exec_ctx()

    @shared_locked(context.update_graph)
    @liveness_scope()
    @context
    def doubled(table):
        factor = 2
        with context, exclusive_lock(table), liveness_scope() as scope:
            result = table.update("Price = Price * factor")
            scope.preserve(result)
        return result

    merged = prices.partition_by("Sym").transform(doubled).merge()
    put(prices, "B", 2.0)
    assert columns(merged)["Price"] == [2.0, 4.0]

"""The members of partitioned tables that no conformance case reaches."""

import pytest
from support import columns, refused

from transept import agg, empty_table
from transept.filters import ColumnName, PatternMode, and_, gt, in_, is_not_null, pattern
from transept.table import PartitionedTable, SortDirection


@pytest.fixture
def table():
    return empty_table(4).update(["K = i % 2 == 0 ? `even` : `odd`", "X = i"])


def test_properties(table):
    parts = table.partition_by("K", drop_keys=True)
    assert (parts.key_columns, parts.unique_keys, parts.constituent_column) == (["K"], True, "__CONSTITUENT__")
    assert (parts.is_refreshing, parts.constituent_changes_permitted) == (False, False)
    assert list(parts.constituent_table_definition) == ["X"]
    assert [columns(each) for each in parts.constituent_tables] == [{"X": [0, 2]}, {"X": [1, 3]}]
    assert parts.get_constituent("none") is None
    proxy = parts.proxy(sanity_check_joins=False).head(1)
    assert (proxy.require_matching_keys, proxy.sanity_check_joins) == (True, False)
    with refused("must return a table"):
        parts.transform(lambda part: None)


def test_from_tables(table):
    parts = PartitionedTable.from_constituent_tables([table.tail(1), table.head(1)])
    assert columns(parts.merge())["X"] == [3, 0]
    outer = table.agg_by([agg.partition("Rows"), agg.sum_("X")], "K")
    parts = PartitionedTable.from_partitioned_table(outer, ["K"], True, "Rows", table.columns, False)
    assert columns(parts.sort("X", SortDirection.DESCENDING).merge())["X"] == [1, 3, 0, 2]


def test_filter_objects(table):
    tests = [is_not_null("K"), in_("X", [0, 1, 3]), gt(ColumnName("X"), 0), pattern(PatternMode.FIND, "K", "^o")]
    assert columns(table.where(and_(tests)))["X"] == [1, 3]
    assert columns(table.partition_by("K").filter(tests[-1].not_()).keys()) == {"K": ["even"]}

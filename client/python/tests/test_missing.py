"""What Deephaven has and Transept lacks is refused by name."""

import importlib

import pytest
from support import refused

import transept
from transept import dtypes, empty_table
from transept._core import missing
from transept.column import col_def


@pytest.mark.parametrize(("module", "name"), [(m, n) for m, names in missing.NAMES.items() for n in names.split()])
def test_a_name_can_be_imported_but_not_called(module, name):
    feature = getattr(importlib.import_module(module), name)
    with refused(f"does not have Deephaven's .*{name}") as caught:
        feature(1, key=2)
    assert caught.value.code == "UNIMPLEMENTED"


def test_modules():
    from transept.plot.figure import Figure
    from transept.stream.table_publisher import table_publisher

    from transept import updateby

    for use, name in [
        (lambda: updateby.cum_sum("X"), "updateby.cum_sum"),
        (Figure, "plot.figure.Figure"),
        (table_publisher, "table_publisher"),
        (lambda: transept.plot.PlotStyle.BAR, "PlotStyle"),
    ]:
        with refused(name):
            use()


def test_methods_and_types():
    table = empty_table(1).update("X = 1")
    with refused(r"Table\.update_by"):
        table.update_by([])
    with refused(r"PartitionedTableProxy\.snapshot_when"):
        table.partition_by("X").proxy().snapshot_when(table)
    with refused("BigDecimal .which Transept does not have"):
        col_def("X", dtypes.BigDecimal)


def test_a_misspelling_is_an_ordinary_error():
    assert not hasattr(empty_table(1), "wehre")
    assert not hasattr(transept, "emtpy_table")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("transept.plots")

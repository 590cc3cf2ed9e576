"""Partitioned tables, and their proxies."""

from collections.abc import Callable
from functools import cached_property
from typing import Self

from transept._core.aggregations import Aggregations
from transept._core.arguments import Names, OneOrMany, texts, to_list
from transept._core.cells import value_message
from transept._core.definitions import DefinitionLike, TableDefinition, columns_of, definition_message
from transept._core.errors import invalid
from transept._core.operations import SortDirection, filtered, sort_step
from transept._core.plan import Node, Planned, node_of
from transept._core.session import Message
from transept._core.table import Table
from transept.column import ColumnDefinition
from transept.filters import Filter


def combined(step: Message, tables: OneOrMany[Table]) -> Node:
    """A checked step whose inputs are these tables."""
    listed: list[Table] = to_list(tables)
    if not listed:
        raise invalid("There are no tables. Give at least one.")
    return node_of(listed[0]).followed_by(step, listed[1:]).checked()


class PartitionedTable(Planned):
    """Tables with the same columns, its constituents, and an outer table that has a row for each."""

    update_graph = Table.update_graph

    @classmethod
    def from_partitioned_table(
        cls,
        table: Table,
        key_cols: Names | None = None,
        unique_keys: bool | None = None,
        constituent_column: str | None = None,
        constituent_table_columns: DefinitionLike | None = None,
        constituent_changes_permitted: bool | None = None,
    ) -> Self:
        """A constituent for each row of a table that has a column of them. Give all of the options, or none."""
        message = {
            "keyCols": None if key_cols is None else {"names": texts(key_cols)},
            "uniqueKeys": unique_keys,
            "constituentColumn": constituent_column,
            "constituentTableColumns": definition_message(constituent_table_columns),
            "constituentChangesPermitted": constituent_changes_permitted,
        }
        return cls(combined({"fromPartitionedTable": message}, [table]))

    @classmethod
    def from_constituent_tables(
        cls, tables: OneOrMany[Table], constituent_table_columns: DefinitionLike | None = None
    ) -> Self:
        """These tables as constituents, without keys."""
        message = {"constituentTableColumns": definition_message(constituent_table_columns)}
        return cls(combined({"fromConstituentTables": message}, tables))

    @cached_property
    def table(self) -> Table:
        """The outer table: the keys, any aggregates, and a number that stands for each constituent."""
        return Table(self._then({"outerTable": {}}))

    @property
    def key_columns(self) -> list[str]:
        return list(self._partitioning["keyColumns"])

    @property
    def unique_keys(self) -> bool:
        return bool(self._partitioning["uniqueKeys"])

    @property
    def constituent_column(self) -> str:
        return str(self._partitioning["constituentColumn"])

    @property
    def constituent_changes_permitted(self) -> bool:
        return bool(self._partitioning["constituentChangesPermitted"])

    @property
    def constituent_table_columns(self) -> list[ColumnDefinition]:
        return columns_of(self._node.describe().schema)

    @property
    def constituent_table_definition(self) -> TableDefinition:
        return TableDefinition(self.constituent_table_columns)

    @property
    def constituent_tables(self) -> list[Table]:
        """The constituents that there are now, in the order of the outer table."""
        held, response = self._node.held_by("HoldConstituents")
        return [Table(held.followed_by({"constituent": {"position": at}})) for at in range(response["count"])]

    @property
    def is_refreshing(self) -> bool:
        return self._node.describe().is_live

    def keys(self) -> Table:
        """The distinct keys, in the order of the outer table."""
        return Table(self._then({"partitionKeys": {}}))

    def merge(self) -> Table:
        """The constituents end to end, in the order of the outer table."""
        return Table(self._then({"mergeConstituents": {}}))

    def filter(self, filters: OneOrMany[str | Filter]) -> "PartitionedTable":
        """The constituents whose rows of the outer table pass every filter."""
        return PartitionedTable(filtered(self._node.followed_by({"arrangeConstituents": {}}), "where", filters))

    def sort(self, order_by: Names, order: OneOrMany[SortDirection] | None = None) -> "PartitionedTable":
        """The constituents in the order of some columns of the outer table."""
        outer = self._node.followed_by({"arrangeConstituents": {}})
        return PartitionedTable(outer.followed_by(sort_step(order_by, order)).checked())

    def get_constituent(self, key_values: object) -> Table | None:
        """The constituent with a value for each key column. A live one goes on ticking, also while it is empty."""
        values: list[object] = [None] if key_values is None else to_list(key_values)
        message = {"keyValues": [value_message(value) for value in values]}
        is_found = self._node.call("HasConstituent", message)["found"]
        return Table(self._then({"constituent": message})) if is_found else None

    def transform(
        self, func: Callable[[Table], Table], dependencies: OneOrMany[Planned] | None = None
    ) -> "PartitionedTable":
        """Applies a function to every constituent, later ones too. It is called once, and must only build a plan."""
        parameter = self._then({"transformParameter": {}})
        return _transformed(func(Table(parameter)), parameter, dependencies)

    def partitioned_transform(
        self,
        other: "PartitionedTable",
        func: Callable[[Table, Table], Table],
        dependencies: OneOrMany[Planned] | None = None,
    ) -> "PartitionedTable":
        """As `transform`, over the pairs of constituents that have the same keys. The others are dropped."""
        parameter = self._node.followed_by({"transformParameter": {}}, [other]).checked()
        partner = parameter.followed_by({"transformPartner": {}})
        return _transformed(func(Table(parameter), Table(partner)), parameter, dependencies)

    def proxy(self, require_matching_keys: bool = True, sanity_check_joins: bool = True) -> "PartitionedTableProxy":
        """Gives it the methods of a table. Both checks apply where one of those is given another proxy."""
        step = {"proxy": {"requireMatchingKeys": require_matching_keys, "sanityCheckJoins": sanity_check_joins}}
        return PartitionedTableProxy(self._then(step), require_matching_keys, sanity_check_joins)

    def save(self, name: str) -> "PartitionedTable":
        """Computes it, and keeps it under a name that only this session sees."""
        return PartitionedTable(self._node.kept(name, publish=False))

    def publish(self, name: str) -> "PartitionedTable":
        """Computes it, and keeps it under a name that every client sees, until it is dropped."""
        return PartitionedTable(self._node.kept(name, publish=True))

    def __repr__(self) -> str:
        return f"PartitionedTable, with a constituent for each row of:\n{Table(self._outer)!r}"

    def _repr_html_(self) -> str:
        return f"<p>PartitionedTable, with a constituent for each row of:</p>{Table(self._outer)._repr_html_()}"

    @property
    def _outer(self) -> Node:
        return self._node.followed_by({"outerTable": {}})

    @property
    def _partitioning(self) -> Message:
        partitioning = self._node.describe().partitioning
        if partitioning is None:
            raise invalid("This name now belongs to an ordinary table. Open it again with open_table.")
        return partitioning

    def _then(self, step: Message) -> Node:
        return self._node.followed_by(step).checked()


def _transformed(result: object, parameter: Node, dependencies: OneOrMany[Planned] | None) -> PartitionedTable:
    if not isinstance(result, Table):
        raise invalid(f"A transform's function must return a table, not a {type(result).__name__}.")
    others = [Table(parameter), *to_list(dependencies)]
    return PartitionedTable(result._node.followed_by({"transformResult": {}}, others).checked())


class PartitionedTableProxy(Aggregations):
    """A partitioned table with the methods of a table, each of which acts on every constituent."""

    update_graph = Table.update_graph

    def __init__(self, node: Node, require_matching_keys: bool, sanity_check_joins: bool) -> None:
        super().__init__(node)
        self.require_matching_keys = require_matching_keys
        self.sanity_check_joins = sanity_check_joins

    def _at(self, node: Node) -> Self:
        return type(self)(node, self.require_matching_keys, self.sanity_check_joins)

    @cached_property
    def target(self) -> PartitionedTable:
        """The partitioned table that it stands for."""
        return PartitionedTable(self._node.followed_by({"proxyTarget": {}}).checked())

    @property
    def is_refreshing(self) -> bool:
        return self._node.describe().is_live

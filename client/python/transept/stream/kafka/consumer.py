"""Reading a Kafka topic into a live table, or into a partitioned one."""

import json
import operator
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, Final, Literal, TypeAlias

from transept._core import missing
from transept._core.arguments import OneOrMany, to_list
from transept._core.definitions import DefinitionLike, definition_message, type_name
from transept._core.errors import invalid
from transept._core.partitioned import PartitionedTable
from transept._core.plan import Node, Planned, source
from transept._core.session import Message
from transept._core.table import Table
from transept.dtypes import DType

SEEK_TO_BEGINNING: Final = -1
DONT_SEEK: Final = -2
SEEK_TO_END: Final = -3

ALL_PARTITIONS: Final = None
ALL_PARTITIONS_SEEK_TO_BEGINNING: Final[Mapping[int, int]] = MappingProxyType({-1: SEEK_TO_BEGINNING})
ALL_PARTITIONS_DONT_SEEK: Final[Mapping[int, int]] = MappingProxyType({-1: DONT_SEEK})
ALL_PARTITIONS_SEEK_TO_END: Final[Mapping[int, int]] = MappingProxyType({-1: SEEK_TO_END})

OnError: TypeAlias = Literal["fail", "skip", "dead_letter"]
_POLICIES = ("fail", "skip", "dead_letter")


class KeyValueSpec:
    """How a message's key or value becomes columns. `json_spec`, `avro_spec` and `simple_spec` make them."""

    IGNORE: ClassVar["KeyValueSpec"]
    FROM_PROPERTIES: ClassVar["KeyValueSpec"]

    def __init__(self, message: Message) -> None:
        self._message = message


KeyValueSpec.IGNORE = KeyValueSpec({"ignore": {}})
KeyValueSpec.FROM_PROPERTIES = KeyValueSpec({"simple": {}})


class TableType:
    """Which rows a table keeps."""

    def __init__(self, message: Message) -> None:
        self._message = message

    @staticmethod
    def blink() -> "TableType":
        """Only those of the latest tick. Aggregations of it cover them all."""
        return TableType({"tableType": "KAFKA_TABLE_TYPE_BLINK"})

    @staticmethod
    def append() -> "TableType":
        return TableType({"tableType": "KAFKA_TABLE_TYPE_APPEND"})

    @staticmethod
    def ring(capacity: int) -> "TableType":
        """The latest rows: of each constituent, where the table is partitioned."""
        return TableType({"tableType": "KAFKA_TABLE_TYPE_RING", "ringCapacity": _whole(capacity, "A ring's capacity")})


class _Consuming(Planned):
    @cached_property
    def dead_letters(self) -> Table:
        """A live table of the malformed messages, under `on_error="dead_letter"`."""
        return Table(self._node.followed_by({"kafkaRejects": {"deadLetters": True}}).checked())

    @cached_property
    def skipped(self) -> Table:
        """A live table with a count of malformed messages, for each partition that has had any."""
        return Table(self._node.followed_by({"kafkaRejects": {}}).checked())


class KafkaTable(_Consuming, Table):
    """A topic's messages. Closing it closes the consumer, once no live table follows it."""


class KafkaPartitionedTable(_Consuming, PartitionedTable):
    """A topic's messages, with a constituent for each Kafka partition."""


def _whole(value: Any, what: str) -> str:
    try:
        return str(operator.index(value))
    except TypeError:
        raise invalid(f"{what} is {value!r}. Give a whole number.") from None


def _texts(values: Mapping[str, object] | None, what: str) -> dict[str, str]:
    if not isinstance(values, Mapping | None):
        raise invalid(f"{what} is a {type(values).__name__}. Give a dict.")
    return {
        str(name): str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in (values or {}).items()
        if value is not None
    }


def simple_spec(col_name: str, data_type: DType | None = None) -> KeyValueSpec:
    """One column, as Kafka's own serializers write it. Without a type, the properties must give one."""
    if not isinstance(data_type, DType | None):
        raise invalid(f"{data_type!r} is not a column's type. Give one of transept.dtypes.")
    kind = "" if data_type is None else type_name(data_type.arrow_type)
    return KeyValueSpec({"simple": {"colName": col_name, "type": "binary" if kind == "list<int8>" else kind}})


def json_spec(
    col_defs: DefinitionLike | list[tuple[str, DType]], mapping: Mapping[str, str] | None = None
) -> KeyValueSpec:
    """Columns from JSON. The mapping goes from a field's name, or a JSON Pointer, to a column.

    Any other column reads the field of its own name.
    """
    given: Any = col_defs
    columns = dict(given) if isinstance(given, list) and all(isinstance(each, tuple) for each in given) else given
    return KeyValueSpec({"json": {"colDefs": definition_message(columns), "mapping": _texts(mapping, "The mapping")}})


def avro_spec(
    schema: str | Mapping[str, Any],
    schema_version: str | int = "latest",
    mapping: Mapping[str, str] | None = None,
    mapped_only: bool = False,
) -> KeyValueSpec:
    """Columns from Avro, by a schema in JSON or by the name of a subject in the registry.

    The mapping goes from a field, such as `"price"` or `"address.city"`, to a column.
    """
    message = {
        "schema": schema if isinstance(schema, str) else json.dumps(schema),
        "schemaVersion": str(schema_version),
        "mapping": _texts(mapping, "The mapping"),
        "mappedOnly": mapped_only,
    }
    return KeyValueSpec({"avro": message})


def _consuming(
    kafka_config: Mapping[str, object],
    topic: str,
    partitions: OneOrMany[int] | None,
    offsets: Mapping[int, int] | None,
    specs: Mapping[str, KeyValueSpec | None],
    table_type: TableType | None,
    on_error: OnError,
    *,
    partitioned: bool,
) -> Node:
    listed: list[int] = to_list(partitions)
    if partitions is not None and not listed:
        raise invalid("The list of partitions is empty. Name some, or give None to read them all.")
    if not isinstance(offsets, Mapping | None):
        raise invalid("Offsets go by partition, as in {0: 100} or ALL_PARTITIONS_SEEK_TO_BEGINNING.")
    if not all(isinstance(spec, KeyValueSpec | None) for spec in specs.values()):
        raise invalid("This is not a key or value spec. Make one with json_spec, avro_spec or simple_spec.")
    if not isinstance(table_type, TableType | None):
        raise invalid(f"{table_type!r} is not a table type. Give TableType.blink(), .append() or .ring(capacity).")
    if on_error not in _POLICIES:
        raise invalid(f"on_error is {on_error!r}. Choose from {', '.join(_POLICIES)}.")
    message = {
        "kafkaConfig": _texts(kafka_config, "The Kafka configuration"),
        "topic": topic,
        "partitions": [_whole(each, "A partition") for each in listed],
        "offsets": {_whole(each, "A partition"): _whole(at, "An offset") for each, at in (offsets or {}).items()},
        **{name: spec._message for name, spec in specs.items() if spec is not None},
        **(table_type or TableType.blink())._message,
        "onError": f"MALFORMED_POLICY_{on_error.upper()}",
        "partitioned": partitioned,
        # The table starts on this line, and those that follow it are made on later ones.
        "waitForFollowers": True,
    }
    node = source({"consumeKafka": message})
    # So that its secrets are not sent again with every plan.
    node.forget_origin()
    return node


def consume(
    kafka_config: Mapping[str, object],
    topic: str,
    partitions: OneOrMany[int] | None = None,
    offsets: Mapping[int, int] | None = None,
    key_spec: KeyValueSpec | None = None,
    value_spec: KeyValueSpec | None = None,
    table_type: TableType | None = None,
    *,
    on_error: OnError = "fail",
) -> KafkaTable:
    """A live table of a topic's messages.

    By default it is a blink table of all the partitions, from the committed offsets or else as `auto.offset.reset`
    says, with the key and the value that the properties describe.
    """
    specs = {"keySpec": key_spec, "valueSpec": value_spec}
    return KafkaTable(
        _consuming(kafka_config, topic, partitions, offsets, specs, table_type, on_error, partitioned=False)
    )


def consume_to_partitioned_table(
    kafka_config: Mapping[str, object],
    topic: str,
    partitions: OneOrMany[int] | None = None,
    offsets: Mapping[int, int] | None = None,
    key_spec: KeyValueSpec | None = None,
    value_spec: KeyValueSpec | None = None,
    table_type: TableType | None = None,
    *,
    on_error: OnError = "fail",
) -> KafkaPartitionedTable:
    """As `consume`, with a constituent for each Kafka partition under the key `Partition`."""
    specs = {"keySpec": key_spec, "valueSpec": value_spec}
    node = _consuming(kafka_config, topic, partitions, offsets, specs, table_type, on_error, partitioned=True)
    return KafkaPartitionedTable(node)


missing.declare(globals())

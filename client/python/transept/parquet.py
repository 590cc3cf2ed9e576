"""Reading and writing Parquet. A path is on the server, or an `s3://` address. A write is all or nothing."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Self, TypeAlias

from transept._core.arguments import Names, OneOrMany, list_of, member_name, texts, to_list
from transept._core.definitions import DefinitionLike, definition_message
from transept._core.errors import invalid
from transept._core.partitioned import PartitionedTable
from transept._core.plan import node_of, source
from transept._core.session import Message, default_session
from transept._core.table import Table
from transept.experimental import s3

_Path: TypeAlias = str | os.PathLike[str]


class ParquetFileLayout(Enum):
    SINGLE_FILE = 1
    FLAT_PARTITIONED = 2
    """The files directly inside a directory."""
    KV_PARTITIONED = 3
    """The files under directories named `key=value`."""
    METADATA_PARTITIONED = 4
    """The files that a `_metadata` file lists."""


class UnsignedLongTarget(Enum):
    """What unsigned 64-bit integers are read as."""

    BIG_INTEGER = 1
    """A decimal with no places."""
    LONG = 2
    """A long. A value that does not fit is an error."""
    SIGNED_LONG = 3
    """A long with the same bits."""


@dataclass
class ColumnInstruction:
    """How one column is read or written. A codec is one that the server's function modules supply."""

    column_name: str | None = None
    parquet_column_name: str | None = None
    codec_name: str | None = None
    codec_args: str | None = None
    use_dictionary: bool = False
    unsigned_long_target: UnsignedLongTarget | None = None


@dataclass(frozen=True)
class RowGroupInfo:
    """How a file's rows are cut into row groups. Make one with a class method."""

    _message: Message

    @classmethod
    def single_group(cls) -> Self:
        return cls.max_groups(1)

    @classmethod
    def max_groups(cls, num_row_groups: int) -> Self:
        return cls({"maxGroups": num_row_groups})

    @classmethod
    def max_rows(cls, max_rows: int) -> Self:
        return cls({"maxRows": max_rows})

    @classmethod
    def by_groups(cls, groups: Names, max_rows: int | None = None) -> Self:
        """A group for each distinct key of these columns, whose rows must be next to each other."""
        return cls({"byGroups": texts(groups), "maxRows": max_rows})


def _enum_message(prefix: str, kind: type[Enum], member: object) -> str | None:
    return None if member is None else f"{prefix}_{member_name(kind, member)}"


def _instruction_messages(instructions: OneOrMany[ColumnInstruction] | None) -> list[Message]:
    return [
        {
            "columnName": each.column_name,
            "parquetColumnName": each.parquet_column_name,
            **(
                {"codecName": each.codec_name, "codecArgs": each.codec_args}
                if each.codec_name or each.codec_args
                else {}
            ),
            "useDictionary": each.use_dictionary,
            "unsignedLongTarget": _enum_message("UNSIGNED_LONG_TARGET", UnsignedLongTarget, each.unsigned_long_target),
        }
        for each in list_of(ColumnInstruction, instructions)
    ]


def read(
    path: _Path,
    col_instructions: OneOrMany[ColumnInstruction] | None = None,
    is_legacy_parquet: bool = False,
    is_refreshing: bool = False,
    file_layout: ParquetFileLayout | None = None,
    table_definition: DefinitionLike | None = None,
    special_instructions: s3.S3Instructions | None = None,
) -> Table:
    """A file or a directory of them. Only what each query needs is read, when it runs."""
    message = {
        "path": default_session().path(path),
        "colInstructions": _instruction_messages(col_instructions),
        "isLegacyParquet": is_legacy_parquet,
        "isRefreshing": is_refreshing,
        "fileLayout": _enum_message("PARQUET_FILE_LAYOUT", ParquetFileLayout, file_layout),
        "tableDefinition": definition_message(table_definition),
        "specialInstructions": s3._message(special_instructions),
    }
    return Table(source({"readParquet": message}))


def delete(path: _Path, special_instructions: s3.S3Instructions | None = None) -> None:
    """Deletes a Parquet file or a directory of them, and refuses anything else."""
    session = default_session()
    session.call(
        "DeleteParquet", {"path": session.path(path), "specialInstructions": s3._message(special_instructions)}
    )


def _write_options(arguments: Message) -> Message:
    """The options that the three writers share, from the arguments of one."""
    groups = list_of(RowGroupInfo, arguments["row_group_info"])
    return {
        "tableDefinition": definition_message(arguments["table_definition"]),
        "colInstructions": _instruction_messages(arguments["col_instructions"]),
        "compressionCodecName": arguments["compression_codec_name"],
        "maxDictionaryKeys": arguments["max_dictionary_keys"],
        "maxDictionarySize": arguments["max_dictionary_size"],
        "targetPageSize": arguments["target_page_size"],
        "generateMetadataFiles": arguments["generate_metadata_files"],
        "indexColumns": [{"columns": texts(columns)} for columns in to_list(arguments["index_columns"])],
        "rowGroupInfo": groups[0]._message if groups else None,
        "specialInstructions": s3._message(arguments["special_instructions"]),
    }


def _write_files(tables: list[Table], paths: list[_Path], options: Message) -> None:
    nodes = [node_of(table) for table in tables]
    if not nodes:
        raise invalid("There are no tables to write. Give at least one.")
    session = nodes[0].session
    for node in nodes:
        node.require_session(session)
    plans = [node.plan() for node in nodes]
    session.call("WriteParquet", {"plans": plans, "paths": [session.path(path) for path in paths], "options": options})


def write(
    table: Table,
    path: _Path,
    table_definition: DefinitionLike | None = None,
    col_instructions: OneOrMany[ColumnInstruction] | None = None,
    compression_codec_name: str | None = None,
    max_dictionary_keys: int | None = None,
    max_dictionary_size: int | None = None,
    target_page_size: int | None = None,
    generate_metadata_files: bool | None = None,
    index_columns: Iterable[Names] | None = None,
    row_group_info: RowGroupInfo | None = None,
    special_instructions: s3.S3Instructions | None = None,
) -> None:
    """Writes one file, and makes the folders that lead to it."""
    _write_files([table], [path], _write_options(locals()))


def batch_write(
    tables: OneOrMany[Table],
    paths: OneOrMany[_Path],
    table_definition: DefinitionLike | None = None,
    col_instructions: OneOrMany[ColumnInstruction] | None = None,
    compression_codec_name: str | None = None,
    max_dictionary_keys: int | None = None,
    max_dictionary_size: int | None = None,
    target_page_size: int | None = None,
    generate_metadata_files: bool | None = None,
    index_columns: Iterable[Names] | None = None,
    row_group_info: RowGroupInfo | None = None,
    special_instructions: s3.S3Instructions | None = None,
) -> None:
    """Writes a file for each table."""
    _write_files(to_list(tables), to_list(paths), _write_options(locals()))


def write_partitioned(
    table: Table | PartitionedTable,
    destination_dir: _Path,
    table_definition: DefinitionLike | None = None,
    col_instructions: OneOrMany[ColumnInstruction] | None = None,
    compression_codec_name: str | None = None,
    max_dictionary_keys: int | None = None,
    max_dictionary_size: int | None = None,
    target_page_size: int | None = None,
    base_name: str | None = None,
    generate_metadata_files: bool | None = None,
    index_columns: Iterable[Names] | None = None,
    row_group_info: RowGroupInfo | None = None,
    special_instructions: s3.S3Instructions | None = None,
) -> None:
    """Writes files under the `key=value` directories of a partitioned table's keys, or of the partitioning columns.

    In `base_name`, `{uuid}`, `{i}` and `{partitions}` are replaced.
    """
    options = _write_options(locals())
    node = node_of(table)
    destination = node.session.path(destination_dir)
    node.call("WritePartitioned", {"destinationDir": destination, "baseName": base_name, "options": options})

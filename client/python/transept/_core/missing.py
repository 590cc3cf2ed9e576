"""The features of Deephaven that Transept lacks. A script may import one, and is told so by name when it uses it."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NoReturn

from transept._core.errors import TranseptError

MODULES = """
    appmode barrage calendar concurrency_control configuration dbc html jcompat json learn pandasplugin perfmon plot
    plugin plugin_authorization query_library replay server systemic_obj_tracker ui updateby uri
    experimental.data_index experimental.ema experimental.iceberg experimental.sql experimental.table_data_service
    stream.table_publisher stream.kafka.cdc stream.kafka.producer
"""

NAMES = {
    "transept": "DynamicTableWriter TableReplayer function_generated_table garbage_collect kafka_producer read_sql",
    "transept.column": "Column jobj_col pyobj_col",
    "transept.dtypes": "BigDecimal BigInteger BusinessCalendar Character JObject PyObject StringSet boolean_array "
    "from_jtype null_remap zdt_array",
    "transept.experimental": "time_window",
    "transept.experimental.outer_joins": "full_outer_join",
    "transept.filters": "incremental_release",
    "transept.liveness_scope": "is_liveness_referent",
    "transept.numpy": "to_np_busdaycalendar",
    "transept.stream": "stream_to_append_only",
    "transept.stream.kafka": "topics",
    "transept.stream.kafka.consumer": "ProtobufProtocol object_processor_spec protobuf_spec",
    "transept.table": "MultiJoinInput MultiJoinTable NodeType RollupTable SearchDisplayMode Selectable TreeTable "
    "multi_join table_diff",
    "transept.table_factory": "DynamicTableWriter function_generated_table",
    "transept.time": "simple_date_format time_zone_alias_add time_zone_alias_rm",
    "transept.update_graph": "auto_locking_ctx auto_locking_op",
}

MEMBERS = """
    assert_sorted attributes format_column_where format_columns format_row_where j_filter j_object j_partitioned_table
    j_table layout_hints range_join remove_blink restrict_sort_to rollup snapshot_when tree update_by
    with_attributes with_declared_barriers with_keys with_order_for_column with_respected_barriers with_serial
    with_unique_keys without_attributes
"""


class Missing:
    """Stands for a feature, and refuses every use of it."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, *_: object, **__: object) -> NoReturn:
        advice = '"Moving from Deephaven" in the docs lists what is missing, and what to use instead.'
        raise TranseptError("UNIMPLEMENTED", f"Transept does not have Deephaven's {self._name}. {advice}")

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        self()

    def __repr__(self) -> str:
        return f"Deephaven's {self._name} (which Transept does not have)"


def member(owner: object, name: str) -> Missing:
    """The `__getattr__` of a class that lacks some members."""
    if name not in MEMBERS.split():
        raise AttributeError(f"{type(owner).__name__!r} object has no attribute {name!r}", name=name, obj=owner)
    return Missing(f"{type(owner).__name__}.{name}")


def declare(module: dict[str, Any]) -> None:
    """Gives a module's globals the names that it lacks. A package also loads a submodule when it is first named."""
    title = module["__name__"]

    def find(name: str) -> object:
        if name in NAMES[title].split():
            return Missing(f"{title}.{name}".removeprefix("transept."))
        if "__path__" in module and name.isidentifier() and importlib.util.find_spec(f"{title}.{name}"):
            return importlib.import_module(f"{title}.{name}")
        raise AttributeError(f"module {title!r} has no attribute {name!r}", name=name, obj=sys.modules[title])

    module["__getattr__"] = find


class _MissingModules:
    """An importer of the modules that are lacking, in which every name is missing."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        is_ours = any(f"{name}.".startswith(f"transept.{each}.") for each in MODULES.split())
        return ModuleSpec(name, self, is_package=True) if is_ours else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def find(name: str) -> Missing:
            if name.startswith("_"):
                raise AttributeError(name)
            return Missing(f"{module.__name__}.{name}".removeprefix("transept."))

        vars(module)["__getattr__"] = find


def declare_modules() -> None:
    sys.meta_path.append(_MissingModules())

"""The conformance cases of test/cases, which are spelled as this client is."""

import json
import math
from pathlib import Path

import pyarrow as pa
import pytest

import transept
from transept import agg, table
from transept.arrow import to_arrow, to_table
from transept.experimental import outer_joins

FILES = sorted((Path(__file__).parents[3] / "test" / "cases").glob("*.json"))
CASES = [
    pytest.param(case, id=f"{file.stem}/{case['name']}") for file in FILES for case in json.loads(file.read_text())
]
TYPES = {"timestamp": pa.timestamp("ns", "UTC"), "date": pa.date32()}


def arrow_type(name):
    return pa.list_(arrow_type(name[5:-1])) if name.startswith("list<") else TYPES.get(name) or pa.type_for_alias(name)


def plain(value, name):
    """A case's value as a number, string, bool or list of them."""
    if value is None:
        return None
    if name.startswith("list<"):
        return [plain(item, name[5:-1]) for item in value]
    if name in TYPES:
        return pa.scalar(value).cast(TYPES[name]).value
    return float(value) if name.startswith("float") else int(value) if name == "int64" else value


def uploaded(schema, rows):
    columns = {
        name: pa.array([plain(row[at], kind) for row in rows], arrow_type(kind))
        for at, (name, kind) in enumerate(schema)
    }
    return to_table(pa.table(columns))


def resolve(value, scope):
    if isinstance(value, list):
        return [resolve(item, scope) for item in value]
    if not isinstance(value, dict):
        return value
    if "ref" in value:
        return scope[value["ref"]]
    if "enum" in value:
        kind, member = value["enum"].split(".")
        return getattr(table, kind)[member]
    if "agg" in value:
        return getattr(agg, value["agg"])(**arguments(value, scope))
    return lambda *tables: run(value["steps"], scope | dict(zip(value["params"], tables, strict=True)), tables[0])


def arguments(call, scope):
    return {name: resolve(value, scope) for name, value in call.get("args", {}).items()}


def call(function, keywords):
    """Called from here, a query string sees no variable that a case might name."""
    return function(**keywords)


def run(steps, scope, result=None):
    for step in steps:
        owners = [scope[step["on"]]] if "on" in step else [transept, table, outer_joins]
        member = getattr(next(owner for owner in owners if step["op"] in dir(owner)), step["op"])
        result = scope[step["let"]] = call(member, arguments(step, scope)) if callable(member) else member
    return result


def stored(scalar):
    if isinstance(scalar, pa.ListScalar) and scalar.is_valid:
        return [stored(item) for item in scalar.values]
    return scalar.value if pa.types.is_temporal(scalar.type) else scalar.as_py()


def is_same(actual, expected, kind):
    if isinstance(actual, list) and isinstance(expected, list):
        return len(actual) == len(expected) and all(map(is_same, actual, expected, [kind] * len(actual)))
    if isinstance(actual, float) and isinstance(expected, float):
        tolerance = 1e-6 if "float32" in kind else 1e-9
        return math.isclose(actual, expected, rel_tol=tolerance) or (math.isnan(actual) and math.isnan(expected))
    return actual == expected


def check(outcome, expected):
    if "value" in expected:
        assert outcome() is None
        return
    if "error" in expected:
        with pytest.raises(transept.DHError) as caught:
            to_arrow(outcome())
        assert caught.value.code != "INTERNAL"
        assert all(word.lower() in str(caught.value).lower() for word in expected["error"]), caught.value
        return
    result = to_arrow(outcome())
    types = [kind.value_type if pa.types.is_dictionary(kind) else kind for kind in result.schema.types]
    assert list(zip(result.column_names, types, strict=True)) == [(n, arrow_type(k)) for n, k in expected["schema"]]
    assert result.num_rows == len(expected["rows"])
    kinds = [kind for _, kind in expected["schema"]]
    actual = [[stored(column[at]) for column in result.columns] for at in range(result.num_rows)]
    for row in expected["rows"]:
        wanted = list(map(plain, row, kinds))
        candidates = actual if expected.get("unordered") else actual[:1]
        found = [at for at, candidate in enumerate(candidates) if all(map(is_same, candidate, wanted, kinds))]
        assert found, f"{wanted} is not among {candidates}"
        del actual[found[0]]


@pytest.mark.parametrize("case", CASES)
def test_case(case):
    inputs = case.get("tables", {})
    scope = {}
    for name, given in inputs.items():
        scope[name] = uploaded(given["schema"], given["rows"])
        if "live" in given:
            scope[name] = transept.input_table(init_table=scope[name], key_cols=given["live"].get("keys"))
    check(lambda: run(case["steps"], scope), case["expect"])
    for tick in case.get("ticks", []):
        schema = inputs[tick["table"]]["schema"]
        if "add" in tick:
            scope[tick["table"]].add(uploaded(schema, tick["add"]))
        else:
            keys = [(key, dict(schema)[key]) for key in inputs[tick["table"]]["live"]["keys"]]
            scope[tick["table"]].delete(uploaded(keys, tick["delete"]))
        check(lambda: scope[case["steps"][-1]["let"]], tick["expect"])

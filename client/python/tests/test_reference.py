"""Every Python example of Deephaven's reference pages, which lie beside the folder that TRANSEPT_TEST_DATA names."""

import ast
import itertools
import os
import re
import sys
from pathlib import Path

import pytest
from support import columns

from transept import parquet
from transept.table import Table

DATA = os.environ.get("TRANSEPT_TEST_DATA")
pytestmark = pytest.mark.skipif(DATA is None, reason="TRANSEPT_TEST_DATA is not set")

# The pages were copied from the web without their indentation, and with the labels of boxes run into the code.
REPAIRS = [
    (r"^from deephaven\b", "from transept"),
    (r"^(def .*:\n)return ", r"\1    return "),
    (r"^(note|danger|```\w*)$", ""),
    (r'"/data/', 'folder + "/'),
    (r"^.*DEDICATED_AGG.*$", "A template, and no example."),
]


def is_code(paragraph):
    try:
        statements = ast.parse(paragraph).body
    except SyntaxError:
        return False
    # A heading can parse, but only as an expression.
    return any(not isinstance(each, ast.Expr) or isinstance(each.value, ast.Call) for each in statements)


def examples(page):
    text = (Path(DATA).parent / "reference" / f"{page}.txt").read_text()
    text = re.sub(r"^Version: .*", "", text, flags=re.MULTILINE)
    for pattern, replacement in REPAIRS:
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    runs = itertools.groupby(re.split(r"\n{2,}", text), is_code)
    found = ["\n\n".join(paragraphs) for code, paragraphs in runs if code]
    assert "".join(found).count("from transept") == text.count("from transept")
    return found


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a page's examples in order, and gives the tables that each one made."""
    monkeypatch.setattr(sys, "path", [*sys.path])

    def run_page(page, count):
        script, made = {"__name__": "__main__"}, []
        for at, example in enumerate(examples(page)):
            before = {**script}
            script["folder"] = str(tmp_path / str(at))
            exec(example, script)
            new = {name: value for name, value in script.items() if before.get(name) is not value}
            made.append({name: columns(value) for name, value in new.items() if isinstance(value, Table)})
        assert len(made) == count
        return made

    return run_page


def test_dedicated_aggregations(run):
    made = run("dedicated-aggregations", 17)
    tables = {name: rows for example in made for name, rows in example.items()}
    scores = [tables["source"]["Number"][at : at + 3] for at in (0, 3, 6)]
    for name, expected in {"first": lambda x: x[0], "sum_table": sum, "maximum": max, "minimum": min}.items():
        assert tables[name]["Number"] == [expected(each) for each in scores]
    assert made[3]["t2"] == {"MyKey": list("ABCDE"), "MyCol": [5, 6, 7, 8, 9]}


def test_keyed_transpose(run):
    basic, seeded = run("keyed-transpose", 2)
    assert basic["result"]["INFO"] == [2, None, None]
    assert list(seeded["result1"]) == ["Date", "INFO_10", "WARN_10", "ERROR_10"]
    assert seeded["result2"]["WARN_20"] == [0, 0, 0]


def test_user_defined_functions(run):
    _, untyped, meta, hinted, cast, python, builtin, _, aggregated, _ = run("user-defined-functions", 10)
    assert untyped["source"]["Z"] == hinted["source"]["Z"] == cast["source"]["Z"] == list(range(0, 30, 3))
    assert [each["source_meta"]["DataType"][2] for each in (meta, hinted, cast)] == ["long", "long", "int"]
    assert python["source"]["Y"] == pytest.approx(builtin["source"]["Y"])
    assert aggregated["result"]["SumX"] == [90, 100]


def test_write_partitioned(run, tmp_path):
    for at, example in enumerate(run("writepartitioned", 3)):
        written = columns(parquet.read(tmp_path / str(at) / "partitioned_output"))
        assert sorted(zip(written["X"], written["Z"], strict=True)) == sorted(
            zip(example["source"]["X"], example["source"]["Z"], strict=True)
        )
    assert (tmp_path / "1/partitioned_output/X=A/data-0.parquet").is_file()
    assert (tmp_path / "2/partitioned_output/_common_metadata").is_file()

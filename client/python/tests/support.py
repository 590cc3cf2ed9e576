import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from transept import DHError
from transept.arrow import to_arrow

CLIENT = Path(__file__).parents[1]
CHECKOUT = CLIENT.parents[1]
PATIENCE_SECONDS = 30


def columns(table):
    return to_arrow(table).to_pydict()


def types(table):
    return {row["Name"]: row["DataType"] for row in table.meta_table.iter_dict()}


def refused(match):
    return pytest.raises(DHError, match=match)


def start_script(source, *arguments):
    """A script in a Python of its own."""
    return subprocess.Popen(
        [sys.executable, "-u", "-c", textwrap.dedent(source), *arguments],
        env={**os.environ, "PYTHONPATH": str(CLIENT)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )

"""A table's first rows, for a terminal and for a notebook."""

import html
import math
import unicodedata
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from transept import dtypes
from transept._core.cells import is_number, python_values
from transept._core.plan import Node

_MOST_CELL_WIDTH = 40
_MOST_HTML_COLUMNS = 50
_GAP = "  "


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def _printable(text: str) -> str:
    """A cell must not break its line, or send the terminal a command."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _cell_text(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "(null)", True: "true", False: "false"}[value]
    if isinstance(value, list):
        return f"[{', '.join(map(_cell_text, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return _printable(str(value))


def _cell_texts(column: pa.ChunkedArray) -> list[str]:
    values = python_values(column)
    if column.type == pa.float32():
        values = [None if value is None else float(str(np.float32(value))) for value in values]
    is_local = pa.types.is_timestamp(column.type) and column.type.tz is None
    return [_cell_text(value).removesuffix("Z" if is_local else "") for value in values]


def _clipped(text: str) -> str:
    return text if len(text) <= _MOST_CELL_WIDTH else f"{text[: _MOST_CELL_WIDTH - 1]}…"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


@dataclass(frozen=True)
class Preview:
    rows: pa.Table
    size: int

    @classmethod
    def of(cls, node: Node, num_rows: int) -> "Preview":
        rows = node.followed_by({"head": {"numRows": num_rows}}).read().read_all()
        return cls(rows, rows.num_rows if rows.num_rows < num_rows else int(node.call("Count")["rows"]))

    def text(self, most_width: int | None = None) -> str:
        """Aligned lines. With a width, long cells are cut and the columns that do not fit are left out."""
        columns: list[list[str]] = []
        used = -len(_GAP)
        for field, column in zip(self.rows.schema, self.rows.columns, strict=True):
            cells = [_printable(field.name), *_cell_texts(column)]
            cells = cells if most_width is None else [_clipped(cell) for cell in cells]
            width = max(map(_width, cells))
            used += len(_GAP) + width
            if columns and most_width is not None and used > most_width:
                break
            cells.insert(1, "-" * width)
            pads = [" " * (width - _width(cell)) for cell in cells]
            is_right = is_number(field.type)
            columns.append([pad + cell if is_right else cell + pad for cell, pad in zip(cells, pads, strict=True)])
        lines = [_GAP.join(cells).rstrip() for cells in zip(*columns, strict=True)]
        return "\n".join([*lines, self._summary(len(columns))])

    def html(self) -> str:
        shown = self.rows.select(range(min(self.rows.num_columns, _MOST_HTML_COLUMNS)))

        def row(tag: str, cells: tuple[str, ...]) -> str:
            sides = ("right" if is_number(kind) else "left" for kind in shown.schema.types)
            marked = (
                f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in zip(sides, cells, strict=True)
            )
            return f"<tr>{''.join(marked)}</tr>"

        def escaped(text: str) -> str:
            # A notebook would set what lies between two dollar signs as mathematics.
            return html.escape(text).replace("$", "<span>$</span>")

        head = tuple(
            f"{escaped(field.name)}<br><small>{escaped(dtypes._of_arrow(field.type).j_name.rpartition('.')[2])}</small>"
            for field in shown.schema
        )
        columns = [[escaped(_clipped(cell)) for cell in _cell_texts(column)] for column in shown.columns]
        body = "".join(row("td", cells) for cells in zip(*columns, strict=True))
        summary = self._summary(shown.num_columns)
        return f"<table><thead>{row('th', head)}</thead><tbody>{body}</tbody></table><small>{summary}</small>"

    def _summary(self, columns: int) -> str:
        parts = ((self.rows.num_rows, self.size, "row"), (columns, self.rows.num_columns, "column"))
        return ", ".join(f"{f'{shown:,} of ' * (shown < total)}{_counted(total, noun)}" for shown, total, noun in parts)

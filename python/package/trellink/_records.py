"""The command's JSON as dicts whose keys are attributes too, and lists of them. Both show as tables in a notebook."""

import html
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, TypeVar

# The most rows that a table shows, and the most characters in a cell.
MAX_ROWS_SHOWN = 200
MAX_CELL_WIDTH = 120


def _cell(value: object) -> str:
    if value is None:
        return "-"
    text = f"{value:.4g}" if isinstance(value, float) else str(value)
    if len(text) > MAX_CELL_WIDTH:
        return text[: MAX_CELL_WIDTH - 1] + "…"
    return text


def _html_row(cells: Iterable[str], tag: str) -> str:
    # A dollar sign would start a formula.
    escaped = [html.escape(cell).replace("$", "<span>$</span>") for cell in cells]
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in escaped) + "</tr>"


def _html_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join(_html_row(row, "td") for row in rows)
    return f"<table><thead>{_html_row(heads, 'th')}</thead><tbody>{body}</tbody></table>"


class Record(dict[str, Any]):
    """One JSON object of the command's. `record.ber` is `record["ber"]`, and `null` is `None`."""

    # The keys that its repr shows; all of them, if none are named.
    _leading: ClassVar[Sequence[str]] = ()
    # Its public attributes that are not keys.
    _apart: ClassVar[Sequence[str]] = ()

    def __getattr__(self, name: str) -> Any:
        """Give the value of a key."""
        if name not in self:
            raise AttributeError(f"this {type(self).__name__} has no {name!r}; .keys() lists what it has")
        return self[name]

    def __setattr__(self, name: str, value: object) -> None:
        """Set a key, so that a table or a DataFrame has it too."""
        if name.startswith("_") or name in self._apart:
            super().__setattr__(name, value)
        else:
            self[name] = value

    def __dir__(self) -> list[str]:
        """List the keys too, for completion."""
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        """Show the leading keys."""
        keys = [key for key in self._leading if key in self] or list(self)
        fields = [f"{key}={self[key]!r}" for key in keys]
        if len(keys) < len(self):
            fields.append("...")
        return f"{type(self).__name__}({', '.join(fields)})"

    def _repr_html_(self) -> str:
        rows = []
        for key, value in self.items():
            if key != "event" and value not in (None, []):
                rows.append([key, _cell(value)])
        return _html_table(["key", "value"], rows)


Row = TypeVar("Row", bound=Record)


class Table(list[Row]):
    """A list of records, which `pandas.DataFrame` takes as it is."""

    def _shown(self) -> tuple[list[str], list[list[str]]]:
        """Give the heads and the rows: the leading keys, but for those that no row has a value for."""
        heads = []
        for key in self[0]._leading or self[0]:
            if key != "event" and any(row.get(key) not in (None, []) for row in self):
                heads.append(key)
        rows = [[_cell(row.get(key)) for key in heads] for row in self[:MAX_ROWS_SHOWN]]
        if len(self) > MAX_ROWS_SHOWN:
            rows.append(["…"] * len(heads))
        return heads, rows

    def __repr__(self) -> str:
        """Show the leading keys, in columns."""
        if not self:
            return "[]"
        heads, rows = self._shown()
        widths = [max(map(len, column)) for column in zip(heads, *rows, strict=True)]
        lines = []
        for cells in [heads, *rows]:
            padded = [cell.ljust(width) for cell, width in zip(cells, widths, strict=True)]
            lines.append("  ".join(padded).rstrip())
        return "\n".join(lines)

    def _repr_html_(self) -> str | None:
        if not self:
            return None
        return _html_table(*self._shown())

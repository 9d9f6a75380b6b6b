"""The command's pictures."""

import os
from pathlib import Path

from . import _native
from ._arrays import as_text
from ._flags import scalar_text


class Plot:
    """A picture. As the last value of a notebook's cell, or given to `display`, it is shown there.

    Attributes:
        svg: The picture, as SVG.
    """

    def __init__(self, svg: str) -> None:
        """Hold a picture that trellink has drawn."""
        self.svg = svg

    @property
    def png(self) -> bytes:
        """The picture, as a PNG file."""
        return _native.png(self.svg)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to a file whose name ends in .svg or .png."""
        file = Path(scalar_text(path, "path"))
        if file.suffix.lower() == ".svg":
            file.write_text(self.svg, encoding="utf-8")
        elif file.suffix.lower() == ".png":
            file.write_bytes(self.png)
        else:
            raise ValueError(f"{file} is not a picture; end its name in .svg or .png")

    def __repr__(self) -> str:
        """Say how to see it outside a notebook."""
        return "<trellink.Plot: .save('name.png') writes it>"

    def _repr_svg_(self) -> str:
        return self.svg


class Sketch:
    """A picture that has yet to be drawn. Pickling draws it, and after that it cannot be drawn another way."""

    def __init__(self, figure: _native.Figure | str | None) -> None:
        self._figure = figure

    def __reduce__(self) -> tuple[object, ...]:
        if self._figure is None:
            return Sketch, (None,)
        return Sketch, (self.draw().svg,)

    def can_draw(self, *changes: str | None) -> bool:
        """Say whether `draw` would take these arguments."""
        if isinstance(self._figure, str):
            return all(change is None for change in changes)
        return self._figure is not None

    def draw(self, axis: str | None = None, measure: str | None = None, title: str | None = None) -> Plot:
        """Draw it, with these of sweep's flags changed."""
        changes = {"axis": axis, "measure": measure, "title": title}
        given = [as_text(value, name) for name, value in changes.items() if value is not None]
        if self._figure is None:
            raise ValueError(
                "only what a call returned, once it had finished, can be plotted; call again for this part"
            )
        if not isinstance(self._figure, str):
            return Plot(self._figure.draw(axis, measure, title))
        if given:
            raise ValueError("a copied or unpickled plot cannot be changed; call again, and give the title there")
        return Plot(self._figure)

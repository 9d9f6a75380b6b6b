"""Shows how far a long call has got: on a terminal, in a notebook, or to a function of the user's."""

import html
import reprlib
import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

# A call that ends sooner than this shows nothing, and a longer one is redrawn this often.
QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.25
BAR_COLUMNS = 20


@dataclass(frozen=True)
class Progress:
    """How far a call has got, as a `progress` function is told several times a second.

    Attributes:
        fraction: The share that is done, from 0 to 1; `None` if the call has no known end.
        text: One line on what is going on, such as a link's BER so far.
        seconds: The time since the call began.
    """

    fraction: float | None
    text: str
    seconds: float


Showing: TypeAlias = bool | Callable[[Progress], object] | None


def check_showing(showing: object) -> None:
    """Refuse what cannot be the argument `progress`."""
    if not (showing is None or isinstance(showing, bool) or callable(showing)):
        raise ValueError(f"progress is {reprlib.repr(showing)}; give True, False or a function")


class _Line:
    """A line on standard error, which is written over."""

    def __init__(self) -> None:
        self._columns = 0

    def show(self, progress: Progress) -> None:
        line = progress.text
        if progress.fraction is not None:
            bar = "#" * round(BAR_COLUMNS * progress.fraction)
            line = f"[{bar:<{BAR_COLUMNS}}] {progress.fraction:4.0%}  {line}"
        self._write(line[: shutil.get_terminal_size().columns - 1])

    def clear(self) -> None:
        self._write("")

    def _write(self, line: str) -> None:
        print(line.ljust(self._columns), end="\r", file=sys.stderr, flush=True)
        self._columns = len(line)


class _Cell:
    """A bar in a notebook's cell."""

    def __init__(self) -> None:
        display: Any = sys.modules["IPython.display"].display
        self._handle = display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, progress: Progress) -> None:
        value = "" if progress.fraction is None else f' value="{progress.fraction:.3f}"'
        markup = f"<progress{value}></progress> <code>{html.escape(progress.text)}</code>"
        self._handle.update({"text/html": markup, "text/plain": progress.text}, raw=True)

    def clear(self) -> None:
        self._handle.update({"text/plain": ""}, raw=True)


def _is_in_notebook() -> bool:
    if "IPython.display" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


class Display:
    """The progress of one call. Leaving its `with` block clears what it has shown."""

    def __init__(self, showing: Showing, text: str = "") -> None:
        check_showing(showing)
        self._showing = showing
        self._text = text
        self._start = time.monotonic()
        self._due = self._start + QUIET_SECONDS
        if showing is not None:
            self._due = self._start
        self._view: _Line | _Cell | None = None

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._view is not None:
            self._view.clear()

    def is_due(self) -> bool:
        """Say whether `show` would do anything now."""
        return self._showing is not False and time.monotonic() >= self._due

    def show(self, fraction: float | None, text: str | None = None) -> None:
        """Show that this much is done, unless something was shown a moment ago."""
        if not self.is_due():
            return
        now = time.monotonic()
        self._due = now + REDRAW_SECONDS
        progress = Progress(fraction, text or self._text, now - self._start)
        if callable(self._showing):
            self._showing(progress)
            return
        if self._view is None:
            self._view = self._new_view()
        if self._view is not None:
            self._view.show(progress)

    def _new_view(self) -> _Line | _Cell | None:
        if _is_in_notebook():
            return _Cell()
        if sys.stderr is not None and (self._showing or sys.stderr.isatty()):
            return _Line()
        return None

"""The exception and the warning that are trellink's own."""

import inspect
import warnings
from typing import Any


class RunError(RuntimeError):
    """A run failed, as when the command exits with 1: a file arrived incomplete, say, or the BER is over `max_ber`.

    Attributes:
        result: What the call would have returned, as far as it got. It is `None` if nothing was measured.
    """

    result: Any = None


class ResultWarning(UserWarning):
    """A figure is doubtful, or a setting had no effect: what the command prints after `warning:`."""


def warn(sentence: str) -> None:
    """Issue a `ResultWarning` from the line that called into this package."""
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(sentence, ResultWarning, stacklevel=level)

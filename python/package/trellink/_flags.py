"""Keyword arguments as the command's flags."""

import itertools
import numbers
import os
import reprlib
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

Scalar: TypeAlias = str | float | np.number | np.bool_ | os.PathLike[str]
Setting: TypeAlias = Scalar | Iterable[object] | None
Flags: TypeAlias = list[tuple[str, list[str]]]

# One more than any flag takes, so that an endless iterator is refused and not followed.
MAX_VALUES = 10_001
# The flags whose values have several fields, so that a tuple of numbers is one value.
WITH_FIELDS = ["echo", "neighbour", "noise_bursts", "tone"]


def scalar_text(value: object, name: str) -> str:
    """Write one value as the command line would have it."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral | np.floating):
        return str(value)
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    raise ValueError(f"{name} is {reprlib.repr(value)}; give a number, a string or a path")


def _item_text(item: object, name: str) -> str:
    """Write an item of a list. A tuple's fields are joined as in an echo's 2.5:-10:45."""
    if isinstance(item, tuple):
        return ":".join(scalar_text(field, name) for field in item)
    return scalar_text(item, name)


def is_list(value: object) -> bool:
    """Say whether a value holds several others."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | bytearray)


def items_of(value: object, name: str) -> list[object]:
    """Give the items of a list of any kind, or a single value as a list of one."""
    if not is_list(value):
        return [value]
    assert isinstance(value, Iterable)
    items = list(itertools.islice(value, MAX_VALUES))
    if len(items) == MAX_VALUES:
        raise ValueError(f"{name} has over {MAX_VALUES - 1} values; give fewer")
    return items


def _is_one_value_with_fields(value: object, name: str) -> bool:
    if name not in WITH_FIELDS or not isinstance(value, tuple):
        return False
    return len(value) > 0 and isinstance(value[0], numbers.Real)


def _texts(value: object, name: str) -> list[str]:
    if _is_one_value_with_fields(value, name):
        return [_item_text(value, name)]
    if not isinstance(value, Mapping):
        return [_item_text(item, name) for item in items_of(value, name)]
    assignments = []
    for key, entry in value.items():
        assignments.append(f"{key}={','.join(_texts(entry, str(key)))}")
    return assignments


def to_flags(keywords: Mapping[str, object]) -> Flags:
    """Give each keyword's values as text. `None` leaves a flag out, a list repeats it, and a dict gives KEY=VALUE."""
    converted = []
    for name, value in keywords.items():
        if value is None:
            continue
        texts = _texts(value, name)
        # An empty list of echoes is a channel with none.
        if texts or name not in WITH_FIELDS:
            converted.append((name, texts))
    return converted


def refuse_both(keywords: Mapping[str, object], flag: str, other: str) -> None:
    """Refuse a flag whose place another argument has taken."""
    if keywords.get(flag) is not None:
        raise ValueError(f"{flag} and {other} are both given; keep one")

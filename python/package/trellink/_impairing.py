"""What the channel for samples and the channel for symbols share."""

import secrets
from collections.abc import Mapping
from typing import NamedTuple

from . import _native
from ._arrays import Samples
from ._flags import to_flags
from ._progress import Display, Showing


class Contents(NamedTuple):
    """What an array holds, which gives Eb/N0 its meaning."""

    # The RMS of shaped samples; `None` for symbols of unit energy.
    amplitude: float | None
    bits_per_symbol: float
    is_real: bool


def impair(samples: Samples, contents: Contents, flags: Mapping[str, object], progress: Showing) -> Samples:
    """Run the channel. A loop over frames must not get the same noise each time, so there is no fixed default seed."""
    keywords = dict(flags)
    if keywords.get("seed") is None:
        keywords["seed"] = secrets.randbits(63)
    with Display(progress, "channel") as display:
        impaired, delay = _native.impair(samples, contents, to_flags(keywords), display.show)
    if delay == 0:
        return impaired
    # The main path stays where it was. The echoes' tail is cut off, unless a clock error has moved the end.
    if keywords.get("clock_ppm") is not None:
        return impaired[delay:]
    return impaired[delay : delay + samples.size]

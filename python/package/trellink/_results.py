"""What the functions return. The annotations name the usual JSON keys; every other key is an attribute too."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import SupportsIndex, overload

import numpy as np

from . import _native
from ._arrays import Samples
from ._plot import Plot, Sketch
from ._records import Record, Table

# More dots than this would only make a picture slow.
MAX_DOTS = 4000


class Status(Record):
    """A run's figures so far: the command's `status` event. `ber` is `None` with no lock, and for data."""

    _leading = ("scheme", "locked", "ber", "bit_errors", "bits", "frames", "frames_lost", "ebn0_db", "warnings")

    scheme: str | None
    locked: bool
    ber: float | None
    ber_low: float | None
    ber_high: float | None
    bits: int
    bit_errors: int
    fer: float | None
    frames: int
    frames_lost: int
    ebn0_db: float | None
    esn0_db: float | None
    mer_db: float | None
    cfo_hz: float | None
    clock_ppm: float | None
    symbol_rate: float | None
    warnings: list[str]


class Result(Status):
    """A run's figures at its end: the command's `summary` event, and what the command could only write to files.

    Attributes:
        symbols: The recovered payload symbols, with timing, carrier and echoes taken out. They have unit energy plus
            the noise; but prbs, ccsds, dvbs and none have no pilots to tell the two apart, so there the sum is 1.
        data: The payload: a file, a transport stream or CCSDS frames. It is empty for trellink's test pattern.
        frame_data: Each CCSDS frame apart.
        notes: What trellink found in the signal or had to assume, which the command prints after `note:`.
    """

    _apart = ("symbols", "data", "frame_data", "notes")

    symbols: Samples
    data: bytes
    frame_data: list[bytes]
    notes: list[str]

    def plot(self, title: str | None = None) -> Plot:
        """Draw the constellation of up to 4000 of the symbols, taken at random from them all."""
        symbols = self.symbols
        if symbols.size == 0:
            raise ValueError("there are no symbols to plot; the receiver must lock, and keep_symbols be more than 0")
        if symbols.size > MAX_DOTS:
            symbols = np.random.default_rng(0).choice(symbols, MAX_DOTS, replace=False)
        if title is None:
            title = self.scheme
        return Sketch(_native.Figure.of_symbols(symbols)).draw(title=title)


class Point(Record):
    """One point of a curve: the command's `point` event, or for a two-way link its `goodput` event."""

    _leading = (
        "scheme",
        "decision",
        "ebn0_db",
        "esn0_db",
        "bits",
        "bit_errors",
        "ber",
        "ber_low",
        "ber_high",
        "goodput",
    )

    scheme: str
    ebn0_db: float
    bits: int
    bit_errors: int
    ber: float | None
    ber_low: float | None
    ber_high: float | None
    fer: float | None
    added: bool
    warnings: list[str]


class Gain(Record):
    """Where a curve crosses the target BER: the command's `gain` event."""

    _leading = ("scheme", "decision", "target_ber", "ebn0_db", "gain_db", "shannon_ebn0_db", "warnings")

    scheme: str
    ebn0_db: float
    gain_db: float


class Points(Table[Point]):
    """A sweep's points, curve by curve. Those that it added near the target BER come last in each, and have `added`.

    A slice, the sum of two sweeps and `Points(any_points)` can be plotted too. They have no gains or losses.

    Attributes:
        gains: The Eb/N0 and the `gain_db` over uncoded 2-PAM of each curve that crosses the target BER.
        losses: The implementation loss of each curve that was measured through radios.
    """

    gains: Table[Gain]
    losses: Table[Record]

    def __init__(self, points: Iterable[Point] = (), sketch: Sketch | None = None) -> None:
        """Hold the points of a sweep, and its picture."""
        super().__init__(points)
        self.gains = Table()
        self.losses = Table()
        self._sketch = sketch or Sketch(None)
        self._sketched = [dict(point) for point in self] if sketch else []

    @overload
    def __getitem__(self, index: SupportsIndex) -> Point: ...

    @overload
    def __getitem__(self, index: slice) -> Points: ...

    def __getitem__(self, index: SupportsIndex | slice) -> Point | Points:
        """Give a point, or a slice."""
        if isinstance(index, slice):
            return Points(super().__getitem__(index))
        return super().__getitem__(index)

    # Unlike a list, it joins only with its own kind.
    def __add__(self, others: list[Point]) -> Points:  # type: ignore[override]
        """Give these points and those."""
        return Points(super().__add__(others))

    def plot(self, axis: str | None = None, measure: str | None = None, title: str | None = None) -> Plot:
        """Draw the curves with their intervals, beside theory and the capacity limits.

        Args:
            axis: "ebn0", "snrnorm", or "plane" for bits per symbol against the Eb/N0 that is needed.
            measure: Plot errors in "bits", "words" or "frames".
            title: The plot's title.
        """
        sketch = self._sketch
        # The sweep's own picture knows its flags and its code files, but only the points that it returned.
        if self != self._sketched or not sketch.can_draw(axis, measure, title):
            sketch = self._sketch_anew()
        return sketch.draw(axis, measure, title)

    def _sketch_anew(self) -> Sketch:
        for point in self:
            if not isinstance(point, Point):
                raise ValueError(f"a {type(point).__name__} is no Point; plot only points that sweep returned")
            if point.event != "point":
                raise ValueError("goodput is plotted only as its sweep returned it; sweep again for this part")
        lines = [json.dumps(point) for point in self]
        return Sketch(_native.Figure.of_results("\n".join(lines)))


class Analysis(Record):
    """A scheme's distances, bounds and capacity: the command's `analysis` event."""

    _leading = ("scheme", "bits_per_symbol", "states", "free_distance_squared", "asymptotic_gain_db", "bound_ebn0_db")
    _sketch: Sketch

    scheme: str
    bits_per_symbol: float
    states: int | None
    free_distance_squared: float | None
    asymptotic_gain_db: float | None
    capacity_ebn0_db: float | None
    shannon_ebn0_db: float
    spectrum: list[Record]
    union_bound: list[Record]

    def plot(self) -> Plot:
        """Draw the constellation and the trellis, a shaped scheme's distribution, or a turbo code's EXIT chart."""
        return self._sketch.draw()


class Signal(Record):
    """One signal in a band: the command's `signal` event. `framing` is `None` if its format is not known."""

    _leading = ("carrier_hz", "symbol_rate", "rolloff", "esn0_db", "framing", "modulation")

    carrier_hz: float
    symbol_rate: float | None
    rolloff: float | None
    esn0_db: float
    framing: str | None
    settings: Record


class Signals(Table[Signal]):
    """The signals in a band.

    Attributes:
        tones: The bare carriers and spurs, each with its `carrier_hz` and `level_dbfs`.
    """

    tones: Table[Record]

    def __init__(self, signals: Iterable[Signal] = (), sketch: Sketch | None = None) -> None:
        """Hold the signals of a scan, and its picture."""
        super().__init__(signals)
        self.tones = Table()
        self._sketch = sketch or Sketch(None)

    def plot(self) -> Plot:
        """Draw the spectrum, with the signals and the tones marked."""
        return self._sketch.draw()

"""A trellis scheme on an endless stream, with no frames and no tail. Bits are one to a byte, as in GNU Radio."""

import os

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Bytes, Samples, as_bits, as_symbols, as_text
from ._levels import LEAST_SYMBOLS, SYMBOLS_JUDGED, check_level
from ._progress import Display, Showing
from ._scheme import Scheme


class StreamEncoder:
    """Encodes a stream of bits, from state 0. It takes an uncoded or trellis scheme of up to 256 states."""

    def __init__(self, scheme: str | os.PathLike[str] | Scheme, *, axes: str = "iq") -> None:
        """Start a stream. With `axes="i"`, PAM is sent on I alone."""
        self._scheme = Scheme(scheme)._native
        self._axes = as_text(axes, "axes")
        self._native = _native.StreamEncoder(self._scheme, self._axes)

    def feed(self, bits: ArrayLike, *, progress: Showing = None) -> Samples:
        """Take the next bits, and give the symbols that they complete."""
        with Display(progress, "encoding") as display:
            return self._native.push(as_bits(bits, "bits"), is_last=False, show=display.show)

    def finish(self) -> Samples:
        """Give the last symbols, filled out with zeros. The next `feed` starts a new stream."""
        ended = self._native
        self._native = _native.StreamEncoder(self._scheme, self._axes)
        return ended.push(np.empty(0, np.uint8), is_last=True, show=Display(False).show)


class StreamDecoder:
    """A soft-decision Viterbi decoder for a stream of unit-energy symbols, which may start anywhere.

    It finds from its own metrics which symbol starts a branch, and which rotation of the constellation it has been
    given. It has no AGC, and warns if the level is wrong at the start. The bits do not depend on how the stream is
    cut into chunks.
    """

    def __init__(self, scheme: str | os.PathLike[str] | Scheme, *, axes: str = "iq") -> None:
        """Start on a stream. It takes what a `StreamEncoder` takes."""
        self._scheme = Scheme(scheme)._native
        self._axes = as_text(axes, "axes")
        self._native = _native.StreamDecoder(self._scheme, self._axes)
        self._first_symbols: Samples | None = np.empty(0, np.complex64)

    @property
    def phase_ambiguity(self) -> int:
        """The carrier phases that look alike to this code. If over 1, the bits may be inverted or wrong at the others."""
        return self._native.phase_ambiguity

    def feed(self, symbols: ArrayLike, *, progress: Showing = None) -> Bytes:
        """Take the next symbols, and give the bits that have been decided. They come up to 8192 trellis steps at a time."""
        received = as_symbols(symbols, "symbols")
        self._check_level(received)
        with Display(progress, "decoding") as display:
            return self._native.push(received, is_last=False, show=display.show)

    def _check_level(self, received: Samples) -> None:
        """Gather the first symbols that are not erased, and judge them once there are enough."""
        if self._first_symbols is None:
            return
        spaced = received[:: max(1, received.size // SYMBOLS_JUDGED)]
        gathered = np.concatenate([self._first_symbols, spaced[spaced != 0]])
        if gathered.size < LEAST_SYMBOLS:
            self._first_symbols = gathered
            return
        self._first_symbols = None
        check_level(gathered, self._scheme.points, None)

    def finish(self) -> Bytes:
        """Give the bits that are still held. The next `feed` starts on a new stream."""
        ended = self._native
        self._native = _native.StreamDecoder(self._scheme, self._axes)
        return ended.push(np.empty(0, np.complex64), is_last=True, show=Display(False).show)

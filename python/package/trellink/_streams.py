"""A trellis scheme on an endless stream, with no frames and no tail. Bits are one to a byte, as in GNU Radio."""

import os

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Bytes, Samples, as_bits, as_symbols, as_text
from ._levels import check_level
from ._progress import Display
from ._scheme import Scheme


class StreamEncoder:
    """Encodes a stream of bits, from state 0. It takes an uncoded or trellis scheme of up to 256 states."""

    def __init__(self, scheme: str | os.PathLike[str] | Scheme, *, axes: str = "iq") -> None:
        """Start a stream. With `axes="i"`, PAM is sent on I alone."""
        self._settings = (Scheme(scheme)._native, as_text(axes, "axes"))
        self._native = _native.StreamEncoder(*self._settings)

    def feed(self, bits: ArrayLike) -> Samples:
        """Take the next bits, and give the symbols that they complete."""
        with Display(None, "encoding") as display:
            return self._native.push(as_bits(bits, "bits"), False, display.show)

    def finish(self) -> Samples:
        """Give the last symbols, filled out with zeros. The next `feed` starts a new stream."""
        ended = self._native
        self._native = _native.StreamEncoder(*self._settings)
        return ended.push(np.empty(0, np.uint8), True, Display(False).show)


class StreamDecoder:
    """A soft-decision Viterbi decoder for a stream of unit-energy symbols, which may start anywhere.

    It finds from its own metrics which symbol starts a branch, and which rotation of the constellation it has been
    given. It has no AGC, and warns if the level is wrong at the start. The bits do not depend on how the stream is
    cut into chunks.
    """

    def __init__(self, scheme: str | os.PathLike[str] | Scheme, *, axes: str = "iq") -> None:
        """Start on a stream. It takes what a `StreamEncoder` takes."""
        self._settings = (Scheme(scheme)._native, as_text(axes, "axes"))
        self._native = _native.StreamDecoder(*self._settings)
        self._is_level_checked = False

    @property
    def phase_ambiguity(self) -> int:
        """The carrier phases that look alike to this code. If over 1, the bits may be inverted or wrong at the others."""
        return self._native.phase_ambiguity

    def feed(self, symbols: ArrayLike) -> Bytes:
        """Take the next symbols, and give the bits that have been decided. They come up to 8192 trellis steps at a time."""
        received = as_symbols(symbols, "symbols")
        if not self._is_level_checked:
            self._is_level_checked = check_level(received, self._settings[0].points, None)
        with Display(None, "decoding") as display:
            return self._native.push(received, False, display.show)

    def finish(self) -> Bytes:
        """Give the bits that are still held. The next `feed` starts on a new stream."""
        ended = self._native
        self._native = _native.StreamDecoder(*self._settings)
        return ended.push(np.empty(0, np.complex64), True, Display(False).show)

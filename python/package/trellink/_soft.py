"""Parts that compose through LLRs, for receivers of your own. An LLR is ln P(0)/P(1), so positive for 0."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Bytes, Floats, Samples, as_bits, as_count, as_llrs, as_number, as_symbols, as_text, empty
from ._flags import items_of
from ._levels import check_level
from ._progress import Display, Showing


class Constellation:
    """A constellation of unit mean energy, with its mapper and its exact demapper.

    Example:
        qam = Constellation("qam16")
        llrs = qam.demap(qam.map([0, 1, 1, 0]), noise_variance=0.1)
    """

    def __init__(self, name: str, *, axes: str = "iq") -> None:
        """Take a name such as "pam4", "psk8" or "qam16".

        Args:
            name: Labels are Gray, unless it ends in "-natural".
            axes: "iq" sends PAM on I and Q in turn, and "i" on I alone.
        """
        self._native = _native.Constellation(as_text(name, "name"), as_text(axes, "axes"))
        self._name = name
        self._axes = axes
        labels = np.arange(2**self.bits_per_symbol)[:, np.newaxis]
        places = np.arange(self.bits_per_symbol)[::-1]
        self._points = self.map((labels >> places & 1).reshape(-1), progress=False)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle it as what it was built from."""
        return partial(Constellation, axes=self._axes), (self._name,)

    def __repr__(self) -> str:
        """Show its name."""
        return f"Constellation({self._name!r}, axes={self._axes!r})"

    @property
    def bits_per_symbol(self) -> int:
        """The bits in a complex symbol."""
        return self._native.bits_per_symbol

    @property
    def points(self) -> Samples:
        """The symbol for each label, whose bits are those that `map` takes. PAM's labels hold a value for I and for Q."""
        return self._points.copy()

    def map(self, bits: ArrayLike, *, progress: Showing = None) -> Samples:
        """Turn bits into symbols, a label's high bit first. They must fill whole symbols."""
        checked = as_bits(bits, "bits")
        if checked.size % self.bits_per_symbol != 0:
            raise ValueError(f"{checked.size} bits do not fill symbols of {self.bits_per_symbol}; pad them")
        with Display(progress, "mapping") as display:
            return self._native.map(checked, display.show)

    def demap(
        self, symbols: ArrayLike, noise_variance: float, priors: ArrayLike | None = None, *, progress: Showing = None
    ) -> Floats:
        """Give the LLR of each bit in Gaussian noise.

        Args:
            symbols: At the mapper's scale and phase. One that is not finite gives erasures.
            noise_variance: That of the complex noise, which is N0/Es.
            priors: An LLR for each bit, as from a decoder. The result is extrinsic: it leaves out a bit's own prior.
            progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        """
        received = as_symbols(symbols, "symbols")
        variance = as_number(noise_variance, "noise_variance")
        check_level(received, self._points, variance)
        llrs = empty(received.size * self.bits_per_symbol, np.float32, "LLRs")
        known = None if priors is None else as_llrs(priors, "priors")
        if known is not None and known.size != llrs.size:
            raise ValueError(f"priors has {known.size} items; give {llrs.size}")
        with Display(progress, "demapping") as display:
            self._native.demap(received, variance, known, llrs, display.show)
        return llrs


class Decoded(NamedTuple):
    """What a `BinaryCode` makes of a codeword's LLRs.

    Attributes:
        bits: The data bits.
        passed: Whether the result passes every check; `None` for a code that cannot tell.
        extrinsic: What the rest of the codeword says of each of its bits, if that was asked for.
    """

    bits: Bytes
    passed: bool | None
    extrinsic: Floats | None


class BinaryCode:
    """A binary code of one block length, whose decoder takes LLRs and gives LLRs, to take turns with a demapper.

    Example:
        code = BinaryCode.convolutional(["171", "133"], data_bits=1000)
        bits, passed, extrinsic = code.decode(llrs, extrinsic=True)
    """

    def __init__(self, code: _native.BinaryCode) -> None:
        """Use `BinaryCode.convolutional` or `BinaryCode.ldpc` instead."""
        if not isinstance(code, _native.BinaryCode):
            raise ValueError("a BinaryCode is not built from a name; use BinaryCode.convolutional or BinaryCode.ldpc")
        self._native = code
        self._recipe: tuple[object, ...] = ()

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle it as what it was built from."""
        return self._recipe

    @classmethod
    def convolutional(cls, generators: Iterable[str], data_bits: int) -> "BinaryCode":
        """Build a terminated rate 1/n code up to K=9, for blocks of up to 131072 bits.

        The generators are strings of octal digits, as MATLAB's `poly2trellis` has them, such as ["171", "133"].
        """
        octal = [as_text(generator, "a generator") for generator in items_of(generators, "generators")]
        code = cls(_native.BinaryCode.convolutional(octal, as_count(data_bits, "data_bits")))
        code._recipe = (cls.convolutional, (octal, data_bits))
        return code

    @classmethod
    def ldpc(cls, rate: str) -> "BinaryCode":
        """Build a DVB-S2 LDPC code: "1/4" to "9/10" for 64800 bits, or with "-short" for 16200."""
        code = cls(_native.BinaryCode.ldpc(as_text(rate, "rate")))
        code._recipe = (cls.ldpc, (rate,))
        return code

    def __repr__(self) -> str:
        """Show its size."""
        return f"<trellink.BinaryCode ({self.code_bits}, {self.data_bits})>"

    @property
    def data_bits(self) -> int:
        """The data bits in a block."""
        return self._native.data_bits

    @property
    def code_bits(self) -> int:
        """The bits in a codeword."""
        return self._native.code_bits

    def encode(self, bits: ArrayLike) -> Bytes:
        """Turn one block of data bits into its codeword."""
        codeword = np.empty(self.code_bits, np.uint8)
        self._native.encode(as_bits(bits, "bits"), codeword)
        return codeword

    def decode(self, llrs: ArrayLike, *, extrinsic: bool = False) -> Decoded:
        """Decode one codeword from its LLRs. Asking for `extrinsic` LLRs makes it several times slower."""
        bits = np.empty(self.data_bits, np.uint8)
        told = np.empty(self.code_bits, np.float32) if extrinsic else None
        passed = self._native.decode(as_llrs(llrs, "llrs"), bits, told)
        return Decoded(bits, passed, told)

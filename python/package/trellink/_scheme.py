"""A code on a constellation, with its encoder and its decoder."""

from __future__ import annotations

import bisect
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Bytes, Data, Floats, Samples, as_bytes, as_count, as_llrs, as_number, as_symbols, as_text, empty
from ._errors import warn
from ._flags import scalar_text
from ._impairing import Contents, impair
from ._levels import check_level
from ._progress import Display, Showing

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import SymbolChannelFlags

# No scheme has more bytes than this to a symbol or a code bit.
MOST_BYTES_PER_ITEM = 2


class Scheme:
    """A code on a constellation, such as "tcm:8:psk8". `schemes()` lists the usual ones.

    Its symbols are complex64 of unit mean energy; PAM takes I and Q in turn. Each call codes one frame, of any length,
    with the code's tail. A byte's high bit comes first, as in `numpy.unpackbits`. An LLR is ln P(0)/P(1).

    Example:
        scheme = Scheme("tcm:8:psk8")
        symbols = scheme.encode(b"coded modulation")
        data = scheme.decode(symbols, noise_variance=0.1, length=16)
    """

    def __init__(self, name: str | os.PathLike[str] | Scheme) -> None:
        """Build the scheme of this name, or of this code file. "+rs" or "+circ" after either adds an outer code."""
        self._source: str
        self._toml: str | None = None
        self._native: _native.Scheme
        if isinstance(name, Scheme):
            vars(self).update(vars(name))
            return
        if not isinstance(name, os.PathLike):
            as_text(name, "the scheme's name")
        self._source = scalar_text(name, "the scheme's name")
        self._native = _native.Scheme(self._source)
        # A code file must still be found after a change of folder.
        if os.path.isfile(self._source.removesuffix("+rs").removesuffix("+circ")):
            self._source = os.path.abspath(self._source)

    @classmethod
    def from_toml(cls, text: str) -> Scheme:
        """Build a code of your own, from the text of a code file."""
        scheme = cls.__new__(cls)
        scheme._native = _native.Scheme.from_toml(as_text(text, "text"))
        scheme._source = scheme._native.name
        scheme._toml = text
        return scheme

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle it as what it was built from."""
        if self._toml is not None:
            return Scheme.from_toml, (self._toml,)
        return Scheme, (self._source,)

    def __repr__(self) -> str:
        """Show its name."""
        return f"Scheme({self.name!r})"

    def __eq__(self, other: object) -> bool:
        """Say whether both are the same code, under the same name."""
        return isinstance(other, Scheme) and self._identity() == other._identity()

    def __hash__(self) -> int:
        """Let it be a key."""
        return hash(self._identity())

    def _identity(self) -> tuple[str, int]:
        return self.name, self._native.id

    @property
    def name(self) -> str:
        """Its name, as results have it."""
        return self._native.name

    @property
    def bits_per_symbol(self) -> float:
        """The information bits in a complex symbol. At a given Eb/N0, the noise variance is 1 / (this * Eb/N0)."""
        return self._native.bits_per_symbol

    @property
    def unit_bytes(self) -> int:
        """The bytes in its least block. Data is padded with zeros to a whole number of those."""
        return self._native.unit_bytes

    @property
    def points(self) -> Samples | None:
        """The constellation by label, at unit mean energy. A lattice code and FSK have none.

        PAM's points are real, and a symbol holds two of them, each divided by the root of 2.
        """
        return self._native.points

    def symbol_count(self, length: int) -> int:
        """Give the number of symbols that carry so many bytes."""
        return self._native.symbols(self._padded(as_count(length, "length")))

    def encode(self, data: Data, *, progress: Showing = None) -> Samples:
        """Turn bytes, or an array of numbers from 0 to 255, into symbols. For single bits, use `numpy.packbits`."""
        padded = self._with_padding(data)
        symbols = empty(self._native.symbols(padded.size), np.complex64, "symbols")
        with Display(progress, "encoding") as display:
            self._native.encode(padded, symbols, display.show)
        return symbols

    def channel(self, symbols: ArrayLike, *, progress: Showing = None, **flags: Unpack[SymbolChannelFlags]) -> Samples:
        """Pass this scheme's symbols through the simulated channel.

        Args:
            symbols: What `encode` gave.
            progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
            **flags: The channel's flags, such as `ebn0` or `esn0`. Hertz and seconds are those of `symbol_rate`, 1e6 if
                it is not given. The `phase` is 0 unless it is given, and with no `seed` each call has new noise. An `echo`
                leaves the main path in place.
        """
        keywords: dict[str, object] = dict(flags)
        if keywords.get("phase") is None:
            keywords["phase"] = 0
        contents = Contents(None, self.bits_per_symbol, is_real=False)
        sent = as_symbols(symbols, "symbols")
        check_level(sent, self.points, None)
        return impair(sent, contents, keywords, progress)

    def decode(
        self,
        symbols: ArrayLike,
        noise_variance: float | None = None,
        length: int | None = None,
        *,
        decision: str = "soft",
        progress: Showing = None,
    ) -> bytes:
        """Turn a frame's symbols back into its bytes: the decoder's best guess, even where a check of its own fails.

        Args:
            symbols: One to a period, at the encoder's scale and phase. One that is exactly 0 has been erased.
            noise_variance: That of the complex noise, which is N0/Es. Trellis, block and lattice codes do without it.
            length: The bytes that were encoded. Without it, they are told from the symbols, and include any padding.
            decision: What the decoder is told of each symbol: "soft", "3bit" or "hard".
            progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        """
        received = _complex_symbols(symbols)
        length = self._length(length, received.size, self._native.symbols, "symbols")
        if noise_variance is None and self._native.needs_noise_power:
            raise ValueError(f"{self.name} needs noise_variance; give 1 / (bits_per_symbol * 10 ** (ebn0_db / 10))")
        stated = None if noise_variance is None else as_number(noise_variance, "noise_variance")
        check_level(received, self.points, stated)
        # A decoder that does without it may be given any.
        variance = 1.0 if stated is None else stated
        padded = self._padded(length)
        with Display(progress, "decoding") as display:
            data, timeouts = self._native.decode(
                received, variance, as_text(decision, "decision"), padded, display.show
            )
        _warn_of_timeouts(timeouts)
        return data[:length]

    def decode_llrs(
        self, symbols: ArrayLike, noise_variance: float, length: int | None = None, *, progress: Showing = None
    ) -> Floats:
        """Decode as `decode` does, but give the a-posteriori LLR of each data bit: eight to a byte.

        It takes an uncoded, trellis, LDPC, multilevel or turbo scheme with no outer code. A trellis goes through the BCJR
        algorithm, which is far slower than `decode`, and takes frames of up to 2**26 states times steps. A multilevel
        code's LLRs take the levels below as right, so they are too sure where those have failed.
        """
        received = _complex_symbols(symbols)
        length = self._length(length, received.size, self._native.symbols, "symbols")
        variance = as_number(noise_variance, "noise_variance")
        check_level(received, self.points, variance)
        llrs = empty(8 * self._padded(length), np.float32, "LLRs")
        with Display(progress, "decoding") as display:
            self._native.decode_llrs(received, variance, llrs, display.show)
        return llrs[: 8 * length]

    def encode_bits(self, data: Data, *, progress: Showing = None) -> Bytes:
        """Turn bytes into a binary code's bits, for a mapping of your own. Name the code on pam2, as "ldpc:1/2:pam2"."""
        padded = self._with_padding(data)
        bits = empty(self._native.code_bits(padded.size), np.uint8, "code bits")
        with Display(progress, "encoding") as display:
            self._native.encode_bits(padded, bits, display.show)
        return bits

    def decode_from_llrs(self, llrs: ArrayLike, length: int | None = None, *, progress: Showing = None) -> bytes:
        """Turn an LLR for each bit of `encode_bits` back into the bytes. 0 is an erasure, and a huge one a known bit."""
        received = as_llrs(llrs, "llrs")
        length = self._length(length, received.size, self._native.code_bits, "LLRs")
        padded = self._padded(length)
        with Display(progress, "decoding") as display:
            data, timeouts = self._native.decode_from_llrs(received, padded, display.show)
        _warn_of_timeouts(timeouts)
        return data[:length]

    def _padded(self, length: int) -> int:
        return length + -length % self.unit_bytes

    def _with_padding(self, data: Data) -> Bytes:
        array = as_bytes(data, "data")
        padding = self._padded(array.size) - array.size
        if padding == 0:
            return array
        return np.pad(array, (0, padding))

    def _length(self, length: int | None, count: int, count_of: Callable[[int], int], things: str) -> int:
        """Give the bytes in a frame of `count` things, of which `count_of` says how many carry so many bytes."""
        if length is not None:
            length = as_count(length, "length")
            expected = count_of(self._padded(length))
            if count != expected:
                raise ValueError(f"{length} bytes of {self.name} take {expected} {things}, not {count}; give them all")
            return length
        lengths = range(0, MOST_BYTES_PER_ITEM * count + 2 * self.unit_bytes, self.unit_bytes)
        first = bisect.bisect_left(lengths, count, key=count_of)
        end = bisect.bisect_right(lengths, count, key=count_of)
        if first == end:
            nearest = count_of(lengths[first])
            raise ValueError(f"no frame of {self.name} has {count} {things}; the next has {nearest}, with its tail")
        if end - first > 1:
            raise ValueError(f"{count} {things} may hold {lengths[first]} to {lengths[end - 1]} bytes; give length")
        return lengths[first]


def _complex_symbols(symbols: ArrayLike) -> Samples:
    received = as_symbols(symbols, "symbols")
    if received.size > 0 and not np.iscomplexobj(symbols):
        raise ValueError("symbols is real; give complex ones, and for PAM's values x, x[0::2] + 1j * x[1::2]")
    return received


def _warn_of_timeouts(timeouts: int) -> None:
    if timeouts > 0:
        warn(f"The sequential decoder gave up {timeouts} of its blocks, whose bytes are only guesses.")

"""The simulated channel, for the samples of any signal."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import as_number, as_samples
from ._errors import warn
from ._flags import scalar_text
from ._impairing import Contents, impair
from ._progress import Showing
from ._scheme import Scheme

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import ChannelFlags

# Sums over so many samples stay exact enough in single precision.
SUMMED_AT_A_TIME = 1 << 16
# Squared, a signal on one axis is a tone, of which one bin has at least 0.64. On two axes it has no such line.
LEAST_LINE = 0.4
# A signal's width is that of a flat spectrum with the same power and the same sum of squares, from so many spectra.
SPECTRA = 64
SPECTRUM_BINS = 256
# At the default symbol rate it is 1e6 / (1 - rolloff / 4) Hz.
LEAST_WIDTH = 0.9e6
MOST_WIDTH = 1.4e6


def _mean_power(samples: NDArray[Any]) -> float:
    """Give the mean power of the samples that are not exactly zero, so that silence around a burst does not count."""
    energy = 0.0
    for first in range(0, samples.size, SUMMED_AT_A_TIME):
        run = samples[first : first + SUMMED_AT_A_TIME]
        energy += float(np.vdot(run, run).real)
    if not 0 < energy < math.inf:
        raise ValueError(f"the samples have an energy of {energy}; give finite ones, or for silence the signal's power")
    return energy / int(np.count_nonzero(samples))


def _is_on_one_axis(samples: NDArray[Any]) -> bool:
    """Say whether the samples lie along one line through zero, which a carrier may turn. Silence does."""
    if samples.size == 0:
        return False
    step = math.ceil(samples.size / SUMMED_AT_A_TIME)
    squares = samples[::step].astype(complex) ** 2
    return bool(np.abs(np.fft.fft(squares)).max() >= LEAST_LINE * np.abs(squares).sum())


def _bits_of(scheme: Scheme, axes: str | None, samples: NDArray[Any]) -> float:
    """Give the information bits in a symbol period, which for PAM depend on the axes that it is sent on."""
    tones = scheme._native.tones
    if tones is not None:
        return math.log2(tones)
    is_pam = scheme.points is not None and not scheme.points.imag.any()
    if axes not in (None, "iq", "i"):
        raise ValueError(f"axes is {axes!r}; give 'iq' or 'i'")
    if axes is None and is_pam and _is_on_one_axis(samples):
        raise ValueError(
            "the samples lie on one axis, so give axes: 'i' for PAM on I alone or at baseband, or else 'iq'"
        )
    if axes == "i":
        return scheme.bits_per_symbol / 2
    return scheme.bits_per_symbol


def _check_usual_symbol_rate(samples: NDArray[Any], sample_rate: object) -> None:
    """Warn if the signal's width is not that of the default symbol rate, with which the noise would be wrong."""
    rows = samples[: samples.size // SPECTRUM_BINS * SPECTRUM_BINS].reshape(-1, SPECTRUM_BINS)
    rows = rows[:: max(1, len(rows) // SPECTRA)]
    if len(rows) < SPECTRA:
        return
    spectrum = np.sum(np.abs(np.fft.fft(rows * np.hanning(SPECTRUM_BINS))) ** 2, axis=0)
    if not 0 < spectrum.sum() < math.inf:
        return
    share = spectrum.sum() ** 2 / np.sum(spectrum**2) / SPECTRUM_BINS
    width = share * _native.hertz(scalar_text(sample_rate, "sample_rate"))
    if not LEAST_WIDTH < width < MOST_WIDTH:
        warn(f"The noise is set for 1e6 symbols per second, but the signal is {width:.2g} Hz wide; give symbol_rate.")


def channel(
    samples: ArrayLike,
    *,
    scheme: str | os.PathLike[str] | Scheme | None = None,
    axes: str | None = None,
    bits_per_symbol: float | None = None,
    power: float | None = None,
    progress: Showing = None,
    **flags: Unpack[ChannelFlags],
) -> NDArray[Any]:
    """Pass a signal's samples through the simulated channel of `trellink link`. For symbols, use `Scheme.channel`.

    The noise on each sample has the variance `power * (sample_rate / symbol_rate) / (bits_per_symbol * Eb/N0)`.

    Example:
        noisy = channel(samples, scheme="tcm:8:psk8", sample_rate=4e6, ebn0=6, cfo=70e3, echo="2.5:-10")

    Args:
        samples: Complex samples, or real ones, which stay real and cannot be given what needs a carrier.
        scheme: The signal's scheme, which `ebn0` needs.
        axes: "i" if its PAM is on I alone or at baseband, and so has half the bits in a symbol.
        bits_per_symbol: The information bits in a symbol, in place of a scheme.
        power: The signal's mean power. Without it, that is measured on the samples that are not exactly zero.
        progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        **flags: `sample_rate`, which must be given; `symbol_rate`, 1e6 if it is not; `rolloff`; and the channel's flags.
            With no `seed` each call has new noise, and with no `phase` a new one. An `echo` leaves the main path in
            place.
    """
    array = as_samples(samples, "samples")
    if flags.get("sample_rate") is None:
        raise ValueError(
            "the channel needs the signal's sample_rate, which is 2e6 for transmit's defaults; "
            "give it, or for symbols use Scheme.channel"
        )
    if scheme is not None and bits_per_symbol is not None:
        raise ValueError("scheme and bits_per_symbol are both given; keep one")
    if scheme is not None:
        bits = _bits_of(Scheme(scheme), axes, array)
    elif axes is not None:
        raise ValueError("axes needs scheme; add it")
    elif bits_per_symbol is not None:
        bits = as_number(bits_per_symbol, "bits_per_symbol")
    elif flags.get("ebn0") is not None:
        raise ValueError("ebn0 needs the information bits in a symbol; give scheme or bits_per_symbol, or use esn0")
    else:
        bits = 1.0
    power = _mean_power(array) if power is None else as_number(power, "power")
    is_real = not np.iscomplexobj(array)
    impaired = impair(
        array.astype(np.complex64, copy=False), Contents(math.sqrt(power), bits, is_real), flags, progress
    )
    has_noise = flags.get("ebn0") is not None or flags.get("esn0") is not None
    if has_noise and flags.get("symbol_rate") is None:
        _check_usual_symbol_rate(array, flags["sample_rate"])
    if is_real:
        return impaired.real.copy()
    return impaired

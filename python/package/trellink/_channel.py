"""The simulated channel, for the samples of any signal."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import as_number, as_samples
from ._impairing import Contents, impair
from ._progress import Showing
from ._scheme import Scheme

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import ChannelFlags

# Sums over so many samples stay exact enough in single precision.
SUMMED_AT_A_TIME = 1 << 16


def _mean_power(samples: NDArray[Any]) -> float:
    """Give the mean power of the samples that are not exactly zero, so that silence around a burst does not count."""
    energy = 0.0
    for first in range(0, samples.size, SUMMED_AT_A_TIME):
        run = samples[first : first + SUMMED_AT_A_TIME]
        energy += float(np.vdot(run, run).real)
    if not 0 < energy < math.inf:
        raise ValueError(f"the samples have an energy of {energy}; give finite ones, or for silence the signal's power")
    return energy / int(np.count_nonzero(samples))


def _bits_per_symbol(
    scheme: str | os.PathLike[str] | Scheme | None, stated: float | None, flags: Mapping[str, object]
) -> float:
    if scheme is not None and stated is not None:
        raise ValueError("scheme and bits_per_symbol are both given; keep one")
    if scheme is not None:
        return Scheme(scheme).bits_per_symbol
    if stated is not None:
        return as_number(stated, "bits_per_symbol")
    if flags.get("ebn0") is not None:
        raise ValueError("ebn0 needs the information bits in a symbol; give scheme or bits_per_symbol, or use esn0")
    return 1.0


def channel(
    samples: ArrayLike,
    *,
    scheme: str | os.PathLike[str] | Scheme | None = None,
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
        bits_per_symbol: The information bits in a symbol, in place of a scheme.
        power: The signal's mean power. Without it, that is measured on the samples that are not exactly zero.
        progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        **flags: `sample_rate`, which must be given; `symbol_rate`, 1e6 if it is not; `rolloff`; and the channel's flags.
            With no `seed` each call has new noise, and with no `phase` a new one.
    """
    array = as_samples(samples, "samples")
    if flags.get("sample_rate") is None:
        raise ValueError(
            "the channel needs the signal's sample_rate, which is 2e6 for transmit's defaults; "
            "give it, or for symbols use Scheme.channel"
        )
    bits = _bits_per_symbol(scheme, bits_per_symbol, flags)
    power = _mean_power(array) if power is None else as_number(power, "power")
    is_real = not np.iscomplexobj(array)
    impaired = impair(
        array.astype(np.complex64, copy=False), Contents(math.sqrt(power), bits, is_real), flags, progress
    )
    if is_real:
        return impaired.real.copy()
    return impaired

"""Doubts symbols whose level a decoder would misread. It decides between points of a known size, and has no AGC."""

import numpy as np

from ._arrays import Samples
from ._errors import warn

# The level is judged by about so many symbols, and by no fewer than so many.
SYMBOLS_JUDGED = 256
LEAST_SYMBOLS = 32
# Random data has a mean power of 1. Half the amplitude gives 0.25, and text seldom gives under 0.7.
LEAST_POWER = 0.4
# Constant data, such as padding, may stay on the strongest point. More than this many times its power is too much.
MOST_POWER_RATIO = 2.0
# What is allowed for noise that has not been stated.
UNSTATED_VARIANCE = 1.0


def check_level(symbols: Samples, points: Samples | None, noise_variance: float | None) -> None:
    """Warn if the symbols are not those of this constellation at unit energy. Too few tell nothing."""
    sample = symbols[:: max(1, symbols.size // SYMBOLS_JUDGED)]
    if symbols.size > 0 and not np.isfinite(sample).any():
        warn("The symbols are not finite, so all are taken as erased.")
        return
    sizes = np.sort(np.abs(sample[np.isfinite(sample) & (sample != 0)])).astype(float)
    if points is None or sizes.size < LEAST_SYMBOLS:
        return
    powers = sizes**2
    variance = UNSTATED_VARIANCE if noise_variance is None else noise_variance
    most = MOST_POWER_RATIO * (np.abs(points).max() ** 2 + variance)
    # A few impulses do not move the median.
    if powers.mean() < LEAST_POWER or powers[powers.size // 2] > most:
        warn(f"The symbols have a mean power of {powers.mean():.2g}, and should have 1 plus the noise; scale them.")

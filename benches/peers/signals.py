"""Test data and noise for the peers, and the counting of their errors. None of it uses trellink."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

PRBS15_PERIOD = 2**15 - 1
# A peer's loops may take this many bits to lock, and its errors there are not counted.
SETTLING_BITS = 50_000
# Nor are those in the transmitter's last bits, where the signal dies away.
ENDING_BITS = 10_000
# Likewise, this share of the frames at each end.
EDGE_SHARE = 0.05
# The least share of a signal's bits that a receiver must give.
LEAST_DELIVERED = 0.98
# In a soft decision of one byte, a noiseless value is this far from the middle.
SOFT_AMPLITUDE = 48


def random_bits(count: int) -> Array:
    return np.random.default_rng(1).integers(0, 2, count, np.uint8)


def random_frames(count: int, length: int) -> Array:
    return np.random.default_rng(1).integers(0, 256, (count, length), np.uint8)


def deviation(bits_per_symbol: float, ebn0_db: float) -> float:
    """The noise on each axis, for symbols of unit energy."""
    return float((2 * bits_per_symbol * 10 ** (ebn0_db / 10)) ** -0.5)


def with_noise(symbols: Array, sigma: float) -> Array:
    random = np.random.default_rng(2)
    noise: Array = random.normal(0, sigma, symbols.shape)
    if np.iscomplexobj(symbols):
        noise = noise + 1j * random.normal(0, sigma, symbols.shape)
    noisy: Array = symbols + noise
    return noisy


def antipodal(code_bits: Array, code_rate: float, ebn0_db: float) -> Array:
    """What is received of +1 for a 1 and -1 for a 0."""
    return with_noise(2.0 * code_bits - 1, deviation(code_rate, ebn0_db))


def soft_bytes(values: Array, amplitude: float = SOFT_AMPLITUDE) -> Array:
    soft: Array = np.clip(128 + amplitude * values, 0, 255).astype(np.uint8)
    return soft


def convolve(bits: Array, polynomials: Sequence[int]) -> Array:
    """A convolutional code's bits, with its tail. The newest bit is each polynomial's lowest."""
    length = max(polynomials).bit_length()
    outputs = []
    for polynomial in polynomials:
        taps = [polynomial >> place & 1 for place in range(length)]
        outputs.append(np.convolve(bits, taps) % 2)
    return np.stack(outputs, axis=1).ravel()


def share_wrong(sent: Array, decoded: Array) -> float:
    """Bits that are missing at the end count as wrong."""
    decoded = decoded[: len(sent)]
    return float(1 - np.count_nonzero(sent[: len(decoded)] == decoded) / len(sent))


def prbs15() -> Array:
    bits = [1] * 15
    while len(bits) < PRBS15_PERIOD:
        bits.append(bits[-14] ^ bits[-15])
    return np.array(bits, np.uint8)


def prbs15_ber(bits: Array, bits_sent: float) -> float:
    """The pattern's place and sign are found once, so a receiver that slips gets half of the rest wrong."""
    if len(bits) < LEAST_DELIVERED * bits_sent:
        return 1.0
    counted = bits[SETTLING_BITS:-ENDING_BITS]
    pattern = prbs15()
    spectra = np.fft.fft(2.0 * pattern - 1) * np.fft.fft(2.0 * counted[:PRBS15_PERIOD] - 1).conj()
    start = int(np.argmax(np.abs(np.fft.ifft(spectra))))
    ber = share_wrong(np.resize(np.roll(pattern, -start), len(counted)), counted)
    return min(ber, 1 - ber)


def share_lost(sent: Array, received: Iterable[bytes]) -> float:
    """The share of the frames that did not arrive intact."""
    edge = int(EDGE_SHARE * len(sent))
    counted = {frame.tobytes() for frame in sent[edge:-edge]}
    return len(counted - set(received)) / len(counted)


def frames_in(data: bytes, length: int) -> list[bytes]:
    return [data[start : start + length] for start in range(0, len(data), length)]

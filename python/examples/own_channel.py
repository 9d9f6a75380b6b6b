"""A channel of your own between `transmit` and `receive`: a power amplifier that is driven ever harder.

The receiver is told only the sample rate. It finds the carrier, the timing and the scheme from the samples.
"""

import numpy as np
import trellink
from numpy.typing import NDArray

SCHEME = "tcm:8:qam16"
SAMPLE_RATE = 4e6
SYMBOL_RATE = 1e6
CARRIER_OFFSET = 70e3
EBN0_DB = 7.0
# How sharply the amplifier bends into saturation. Transistors have about 2 to 3.
SMOOTHNESS = 2.0

Samples = NDArray[np.complexfloating]


def amplify(samples: Samples, backoff_db: float) -> Samples:
    """Apply Rapp's model of a solid-state amplifier, which saturates this far above the signal's RMS."""
    saturation = np.sqrt(np.mean(np.abs(samples) ** 2)) * 10 ** (backoff_db / 20)
    drive = np.abs(samples) / saturation
    compression = (1 + drive ** (2 * SMOOTHNESS)) ** (1 / (2 * SMOOTHNESS))
    amplified: Samples = samples / compression
    return amplified


def propagate(samples: Samples, rng: np.random.Generator) -> Samples:
    """Shift the carrier, and add the noise that gives EBN0_DB."""
    seconds = np.arange(samples.size) / SAMPLE_RATE
    shifted = samples * np.exp(2j * np.pi * CARRIER_OFFSET * seconds)

    power = np.mean(np.abs(samples) ** 2)
    bits_per_sample = trellink.Scheme(SCHEME).bits_per_symbol * SYMBOL_RATE / SAMPLE_RATE
    variance = power / (bits_per_sample * 10 ** (EBN0_DB / 10))
    noise = rng.standard_normal(samples.size) + 1j * rng.standard_normal(samples.size)
    received: Samples = shifted + np.sqrt(variance / 2) * noise
    return received


def main() -> None:
    """Print the BER at each back-off, and draw the last constellation as own_channel.png."""
    rng = np.random.default_rng(1)
    sent = trellink.transmit(scheme=SCHEME, bits=1e6, symbol_rate=SYMBOL_RATE, sample_rate=SAMPLE_RATE)
    for backoff_db in [20, 3, 0]:
        result = trellink.receive(propagate(amplify(sent, backoff_db), rng), sample_rate=SAMPLE_RATE)
        print(
            f"back-off {backoff_db:2} dB: BER {result.ber:.2e}, MER {result.mer_db:.1f} dB, at {result.cfo_hz:.0f} Hz"
        )
    result.plot().save("own_channel.png")


if __name__ == "__main__":
    main()

"""A rate 1/2 code on Gray 4-PAM gains 2 dB over uncoded 2-PAM in the same bandwidth: from the encoder to the plot.

It writes two_db.png. The noise and the counting of its first part are plain numpy, so each step can be seen and changed.
"""

import math

import numpy as np
import trellink

UNCODED = trellink.Scheme("uncoded:pam2")
CODED = trellink.Scheme("conv:7,5:pam4")
BYTES = 2_500_000


def bit_error_rate(scheme: trellink.Scheme, ebn0_db: float, rng: np.random.Generator) -> float:
    """Encode random data, add Gaussian noise, decode, and count the wrong bits."""
    data = rng.integers(0, 256, BYTES, dtype=np.uint8)
    symbols = scheme.encode(data)

    # The symbols have unit energy, so Eb is 1 / bits_per_symbol. Half of N0 falls on I, and half on Q.
    n0 = 1 / (scheme.bits_per_symbol * 10 ** (ebn0_db / 10))
    noise = rng.standard_normal(2 * symbols.size, dtype=np.float32).view(np.complex64)
    received = symbols + math.sqrt(n0 / 2) * noise

    decoded = np.frombuffer(scheme.decode(received, noise_variance=n0, length=BYTES), np.uint8)
    return float(np.unpackbits(data ^ decoded).mean())


def main() -> None:
    """Show the gain at one BER by hand, and then let `sweep` measure and draw both curves."""
    rng = np.random.default_rng(1)
    for scheme, ebn0_db in [(UNCODED, 9.6), (CODED, 7.4)]:
        ber = bit_error_rate(scheme, ebn0_db, rng)
        print(f"{scheme.name} carries {scheme.bits_per_symbol:g} bits a symbol, with BER {ber:.1e} at {ebn0_db} dB")

    points = trellink.sweep([UNCODED, CODED], ebn0=np.arange(4, 10.5, 0.5), errors=2000, bits=1e8)
    coded = points.gains[1]
    print(f"At BER {coded.target_ber:g} the code gains {coded.gain_db:.2f} dB")
    points.plot(title="Two bits per symbol, with and without a code").save("two_db.png")


if __name__ == "__main__":
    main()

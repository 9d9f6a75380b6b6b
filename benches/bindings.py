"""Times the Python package's decoder on a long array, beside the Rust figure and beside komm's Viterbi decoder.

Run it with a Python that has trellink and komm. The Rust figures are those of `trellink bench`: on an array as long, and
on its usual short frames, which stay in the cache. The programs take turns, and each rate is the best of its rounds,
since a shared machine only ever slows a run down.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import komm
import numpy as np
import trellink
from common import Failure, machine, row, table
from numpy.typing import NDArray
from peers import ours
from peers.rows import WORKING_BER, Figure

SCHEMES = ["conv:7,5:pam4", "conv:7,5:pam2", "conv:171,133:pam2", "tcm:8:psk8", "tcm:64:psk8", "ldpc:1/2:pam4"]
COLUMNS = ["Python", "Rust, long array", "Rust, in the cache", "komm"]
# komm's generators have the newest bit lowest.
KOMM_CODES = {"conv:7,5:pam2": [0o7, 0o5], "conv:171,133:pam2": [0o117, 0o155]}
# 160 MB of symbols or more, which no cache holds.
ARRAY_BYTES = 5_000_000
# komm decodes frames side by side, which is by far its fastest way.
KOMM_FRAMES = 200
KOMM_FRAME_BITS = 2000

Bytes = NDArray[np.uint8]


def timed(decode: Callable[[], Any], sent_bits: Bytes) -> Figure:
    """`decode` gives bytes, or an array of bits."""
    start = time.process_time()
    decoded = decode()
    seconds = time.process_time() - start
    if isinstance(decoded, bytes):
        decoded = np.unpackbits(np.frombuffer(decoded, np.uint8))
    ber = float(np.mean(decoded != sent_bits))
    if ber > WORKING_BER:
        raise Failure(f"a decoder had a BER of {ber:.1e}, so its speed does not count")
    return Figure(sent_bits.size / seconds, ber)


def python_decoder(name: str, ebn0_db: float) -> Callable[[], Figure]:
    scheme = trellink.Scheme(name)
    length = ARRAY_BYTES // scheme.unit_bytes * scheme.unit_bytes
    data = np.random.default_rng(1).integers(0, 256, length, dtype=np.uint8)
    received = scheme.channel(scheme.encode(data), ebn0=ebn0_db, seed=1)
    variance = 1 / (scheme.bits_per_symbol * 10 ** (ebn0_db / 10))
    return partial(timed, partial(scheme.decode, received, variance, length), np.unpackbits(data))


def rust_decoder(name: str, array_bytes: int | None) -> Callable[[], Figure]:
    return lambda: ours.decode(name, array_bytes=array_bytes)[0]


def komm_decoder(generators: list[int], ebn0_db: float) -> Callable[[], Figure]:
    code = komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([generators]), KOMM_FRAME_BITS, "zero-termination")
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (KOMM_FRAMES, KOMM_FRAME_BITS), dtype=np.uint8)
    sent = 1 - 2.0 * code.encode(bits)
    variance = 10 ** (-ebn0_db / 10)
    llrs = 2 * (sent + rng.normal(0, np.sqrt(variance), sent.shape)) / variance
    return partial(timed, partial(komm.ViterbiDecoder(code, input_type="soft").decode, llrs), bits)


def best_figures(decoders: dict[str, Callable[[], Figure]], rounds: int) -> dict[str, Figure]:
    best = {name: decoder() for name, decoder in decoders.items()}
    for _ in range(rounds - 1):
        for name, decoder in decoders.items():
            best[name] = max(best[name], decoder(), key=lambda figure: figure.per_cpu_second)
    return best


def cell(figure: Figure | None, python: Figure) -> str:
    if figure is None:
        return ""
    text = f"{figure.per_cpu_second / 1e6:.4g}"
    if figure is python:
        return text
    ratio = python.per_cpu_second / figure.per_cpu_second
    return f"{text} ({ratio:.0f}×)" if ratio > 10 else f"{text} ({ratio:.2f}×)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, metavar="N", help="take the best of this many [default: 5]")
    rounds = parser.parse_args().rounds
    if rounds < 1:
        parser.error(f"--rounds is {rounds}; give 1 or more")

    print(f"{machine()}; komm {komm.__version__}.")
    print(f"Mbit per CPU second, the best of {rounds}, with Python's rate over each in brackets.")
    table("Scheme", "Eb/N0", *COLUMNS, "Python's BER", "komm's BER")
    for name in SCHEMES:
        _, ebn0_db = ours.decode(name)
        decoders = {
            "Python": python_decoder(name, ebn0_db),
            "Rust, long array": rust_decoder(name, ARRAY_BYTES),
            "Rust, in the cache": rust_decoder(name, None),
        }
        if name in KOMM_CODES:
            decoders["komm"] = komm_decoder(KOMM_CODES[name], ebn0_db)
        best = best_figures(decoders, rounds)
        rates = [cell(best.get(column), best["Python"]) for column in COLUMNS]
        errors = [f"{best[who].error_rate:.1e}" if who in best else "" for who in ["Python", "komm"]]
        row(f"`{name}`", f"{ebn0_db:g} dB", *rates, *errors)


if __name__ == "__main__":
    main()

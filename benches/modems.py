"""Prints OQPSK, GMSK and FSK against theory, and GMSK against GNU Radio's gmsk_demod.

It needs NumPy, SciPy and GNU Radio. Name `theory` or `gmsk` to print only that table.
"""

import math
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from common import event, row, table
from gnuradio import blocks, digital, gr
from gnuradio import filter as filters
from scipy import optimize

TARGET = 1e-3
IMPAIRMENTS = ["--cfo", "150k", "--clock-ppm", 200, "--drift", "100k"]
THEORY: dict[str, Callable[[float], float]] = {
    "oqpsk": lambda ebn0: 0.5 * math.erfc(math.sqrt(ebn0)),
    "fsk2": lambda ebn0: 0.5 * math.exp(-ebn0 / 2),
    "fsk4": lambda ebn0: math.exp(-ebn0) - 2 / 3 * math.exp(-4 / 3 * ebn0) + math.exp(-1.5 * ebn0) / 6,
}
THEORY_BERS = [3e-2, 1e-3, 1e-4]
ERRORS = 400
GMSK_BITS = 300_000
# gmsk_demod has no channel filter, so it is tried with none and with these cut-offs, in bit rates, and these loop gains.
CUTOFFS = [0.0, 0.35, 0.45, 0.55]
LOOP_GAINS = [0.175, 0.03]


def ebn0_by_theory(modulation: str, ber: float) -> float:
    return float(optimize.brentq(lambda db: THEORY[modulation](10 ** (db / 10)) - ber, -10, 20))


def theory() -> None:
    table("Loss in dB at a BER of", *[f"{ber:.0e}" for ber in THEORY_BERS])
    for modulation in THEORY:
        losses = []
        for ber in THEORY_BERS:
            ebn0_db = ebn0_by_theory(modulation, ber)
            bits = max(ERRORS / ber, 1e6)
            flags = ["--framing", "prbs", "--modulation", modulation, "--ebn0", ebn0_db, "--bits", int(bits)]
            summary = event("summary", "link", *flags, *IMPAIRMENTS)
            losses.append(f"{ebn0_db - ebn0_by_theory(modulation, summary['ber']):.2f}")
        row(modulation, *losses)


def through(source: Any, *chain: Any) -> Any:
    graph = gr.top_block()
    graph.connect(source, *chain)
    graph.run()
    return np.array(chain[-1].data())


@cache
def prbs15() -> list[int]:
    bits = [1] * 15
    while len(bits) < GMSK_BITS:
        bits.append(bits[-14] ^ bits[-15])
    return bits


def with_noise(samples: Any, sps: int, ebn0_db: float) -> Any:
    noise = np.random.default_rng(1).standard_normal(2 * len(samples)).view(np.complex128)
    return (0.1 * (samples + noise * math.sqrt(sps / 2 / 10 ** (ebn0_db / 10)))).astype(np.complex64)


def error_rate(decided: Any, sent: Any) -> float:
    """Each thousand bits are lined up afresh, so that a slip of the clock costs few errors."""
    errors, count, shift = 0.0, 0, 0
    received, expected = 2.0 * decided - 1, 2.0 * np.array(sent) - 1
    for start in range(1000, min(len(received), len(expected)) - 2000, 1000):
        around = received[start + shift - 30 : start + shift + 1030]
        agreement = np.correlate(around, expected[start : start + 1000])
        shift = int(np.clip(shift + np.argmax(agreement) - 30, -900, 900))
        errors += (1000 - agreement.max()) / 2
        count += 1000
    return errors / count


def theirs(samples: Any, sps: int, cutoff: float, gain: float, ebn0_db: float) -> float:
    chain = [digital.gmsk_demod(sps, gain_mu=gain), blocks.vector_sink_b()]
    if cutoff:
        chain.insert(0, filters.fir_filter_ccf(1, filters.firdes.low_pass(1, sps, cutoff, 0.3)))
    return error_rate(through(blocks.vector_source_c(with_noise(samples, sps, ebn0_db)), *chain), prbs15())


def ours(samples: Any, sps: int, folder: Path, ebn0_db: float) -> float:
    with_noise(samples, sps, ebn0_db).tofile(folder / "gmsk.cf32")
    flags = ["--framing", "prbs", "--modulation", "gmsk", "--symbol-rate", "1M", "--sample-rate", f"{sps}M"]
    return float(event("summary", "rx", *flags, "--input", folder / "gmsk.cf32")["ber"])


def needed(ber_at: Callable[[float], float], start_db: int, end_db: float = 30) -> float:
    """The Eb/N0 that gives the target, between whole decibels. It gives up beyond `end_db`."""
    before = ber_at(start_db)
    for ebn0_db in range(start_db + 1, math.ceil(end_db) + 1):
        ber = max(ber_at(ebn0_db), 1 / GMSK_BITS)
        if ber < TARGET:
            return ebn0_db - math.log(TARGET / ber) / math.log(before / ber)
        before = ber
    return math.inf


def gmsk(folder: Path) -> None:
    table("Eb/N0 for 1e-3: BT", "Samples per bit", "trellink", "gmsk_demod", "With the best filter and gain")
    for bt, sps in [(0.35, 2), (0.35, 4), (0.25, 4), (0.5, 4)]:
        modulator = digital.gmsk_mod(sps, bt, do_unpack=False)
        samples = through(blocks.vector_source_b(prbs15()), modulator, blocks.vector_sink_c())
        plain = needed(partial(theirs, samples, sps, 0.0, LOOP_GAINS[0]), 12)
        best = plain
        for cutoff in CUTOFFS:
            for gain in LOOP_GAINS:
                best = min(best, needed(partial(theirs, samples, sps, cutoff, gain), 10, min(best, 30)))
        row(bt, sps, *[f"{db:.1f}" for db in (needed(partial(ours, samples, sps, folder), 6), plain, best)])


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        tables: dict[str, Callable[[], None]] = {
            "theory": theory,
            "gmsk": partial(gmsk, Path(name)),
        }
        for wanted in sys.argv[1:] or tables:
            tables[wanted]()


if __name__ == "__main__":
    main()

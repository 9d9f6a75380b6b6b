"""Prints the frame error rate of CCSDS links beside that of an ideal receiver, and the loss in Eb/N0 that it amounts to.

The ideal is a floating-point Viterbi decoder with perfect synchronisation and no limit to its traceback, and then a
Reed-Solomon decoder that corrects 16 bytes in a codeword. It is simulated here, and shares no code with trellink.
Needs numpy. With names of rows as arguments, it measures only those.
"""

import sys
from dataclasses import dataclass

import numpy as np
from common import event, row, table
from numpy.typing import NDArray

OFFSETS = ["--cfo", "3k", "--clock-ppm", "40"]
CODEWORDS = 10_000
BATCH = 500
# Bits decoded on each side of a block and thrown away.
MARGIN = 128
# The ideal is measured this many decibels below the link's Eb/N0, at it, and above it.
STEP = 0.15
# For each bit of a pattern, whether the outputs of 171 and 133 are sent.
PATTERNS = {
    "1/2": ["11"],
    "2/3": ["11", "01"],
    "3/4": ["11", "01", "10"],
    "5/6": ["11", "01", "10", "01", "10"],
    "7/8": ["11", "01", "01", "01", "10", "01", "10"],
}


@dataclass(frozen=True)
class Link:
    ebn0_db: float
    modulation: str = "bpsk"
    puncture: str = "1/2"
    depth: int = 1


LINKS = {
    "BPSK": Link(2.0),
    "QPSK": Link(2.0, modulation="qpsk"),
    "OQPSK": Link(2.0, modulation="oqpsk"),
    "GMSK": Link(2.0, modulation="gmsk"),
    "Depth 5": Link(1.85, depth=5),
    "Rate 3/4": Link(3.2, modulation="qpsk", puncture="3/4"),
    "Rate 7/8": Link(4.3, modulation="qpsk", puncture="7/8"),
}


def signs(generator: int) -> NDArray[np.float32]:
    """What a generator sends for each register, as +1 for a 0. The newest bit is the highest."""
    return np.array([1 - 2 * ((register & generator).bit_count() & 1) for register in range(128)], np.float32)


def viterbi(values: NDArray[np.float32]) -> NDArray[np.bool_]:
    """The likeliest bits, by step and block, for values by step, generator and block."""
    steps, _, blocks = values.shape
    sent = np.stack([signs(0o171), signs(0o133)], axis=1)
    metrics = np.zeros((64, blocks), np.float32)
    decisions = np.empty((steps, 64, blocks), np.bool_)
    for step in range(steps):
        # A register's low six bits are the state before it, and its high six the state after.
        paths = ((sent @ values[step]).reshape(2, 64, blocks) + metrics).reshape(64, 2, blocks)
        np.greater(paths[:, 1], paths[:, 0], out=decisions[step])
        metrics = np.maximum(paths[:, 0], paths[:, 1])
    states = metrics.argmax(axis=0)
    bits = np.empty((steps, blocks), np.bool_)
    for step in reversed(range(steps)):
        bits[step] = states >> 5
        states = (2 * states + decisions[step, states, np.arange(blocks)]) & 63
    return bits


def ideal_fer(link: Link, ebn0_db: float) -> float:
    """The code is linear, so zeros are sent."""
    random = np.random.default_rng(1)
    pattern = np.array([[int(is_sent) for is_sent in bit] for bit in PATTERNS[link.puncture]], np.float32)
    rate = len(pattern) / pattern.sum() * 223 / 255
    deviation = np.float32(np.sqrt(0.5 / rate / 10 ** (ebn0_db / 10)))
    steps = 8 * 255 * link.depth + 2 * MARGIN
    blocks = BATCH // link.depth
    failures = []
    for _ in range(CODEWORDS // BATCH):
        values = 1 + deviation * random.standard_normal((steps, 2, blocks), np.float32)
        bits = viterbi(values * np.resize(pattern, (steps, 2))[:, :, None])[MARGIN:-MARGIN]
        wrong_bytes = bits.reshape(255, link.depth, 8, blocks).any(axis=2)
        failures.append((np.sum(wrong_bytes, axis=0) > 16).any(axis=0))
    return float(np.mean(failures))


def measured_fer(link: Link) -> float:
    flags = ["--modulation", link.modulation, "--interleave", link.depth, "--ebn0", link.ebn0_db]
    if link.puncture != "1/2":
        flags += ["--puncture", link.puncture]
    summary = event("summary", "link", "--framing", "ccsds", "--bits", CODEWORDS * 223 * 8, *OFFSETS, *flags)
    return float(summary["fer"])


def main() -> None:
    table("Link", "Eb/N0 (dB)", "Ideal FER", "trellink's FER", "Loss (dB)")
    curves: dict[Link, list[float]] = {}
    for name in sys.argv[1:] or LINKS:
        link = LINKS[name]
        coding = Link(link.ebn0_db, puncture=link.puncture, depth=link.depth)
        if coding not in curves:
            curves[coding] = [ideal_fer(coding, link.ebn0_db + offset) for offset in (-STEP, 0, STEP)]
        ideal = curves[coding]
        fer = measured_fer(link)
        # Over so short a stretch, the log-odds of a failure are nearly a straight line.
        log_odds = np.log(np.array([*ideal, fer]) / (1 - np.array([*ideal, fer])))
        slope = (log_odds[0] - log_odds[2]) / (2 * STEP)
        loss = f"{(log_odds[3] - log_odds[1]) / slope:.2f}".replace("-", "−")
        row(name, link.ebn0_db, f"{ideal[1]:.3f}", f"{fer:.3f}", loss)


if __name__ == "__main__":
    main()

"""Prints the packets that trellink loses of GNU Radio's DVB-S signal, beside the threshold of an ideal receiver.

The ideal is a floating-point Viterbi decoder with perfect synchronisation, and then a Reed-Solomon decoder that corrects 8
bytes. Its wrong bytes are counted here, and taken to be independent after the interleaver. It shares no code with trellink.
Needs numpy and Debian's GNU Radio. With code rates as arguments, it measures only those.
"""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from ccsds import MARGIN, PATTERNS, viterbi
from common import ROOT, TRELLINK, row, table

PEER = ROOT / "tests/command/dvbs_peer.py"
PACKETS = 20_000
WORD_BYTES = 204
CORRECTED_BYTES = 8
THRESHOLD_PER = 1e-3
IDEAL_WORDS = 4000
BATCH = 500
# For each rate, an Es/N0 near the ideal threshold, and the distances above that threshold at which trellink is measured.
NEAR_THRESHOLD_DB = {"1/2": 2.05, "2/3": 3.85, "3/4": 4.85, "5/6": 5.9, "7/8": 6.6}
STEP_DB = 0.15
EXCESSES_DB = (0.0, 0.2, 0.75)


def ideal_per(rate: str, esn0_db: float) -> float:
    """The code is linear, so zeros are sent."""
    random = np.random.default_rng(1)
    pattern = np.array([[int(is_sent) for is_sent in bit] for bit in PATTERNS[rate]], np.float32)
    deviation = np.float32(10 ** (-esn0_db / 20))
    steps = 8 * WORD_BYTES + 2 * MARGIN
    shares = []
    for _ in range(IDEAL_WORDS // BATCH):
        values = 1 + deviation * random.standard_normal((steps, 2, BATCH), np.float32)
        bits = viterbi(values * np.resize(pattern, (steps, 2))[:, :, None])[MARGIN:-MARGIN]
        shares.append(np.mean(bits.reshape(WORD_BYTES, 8, BATCH).any(axis=1)))
    wrong = float(np.mean(shares))
    passes = 0.0
    for count in range(CORRECTED_BYTES + 1):
        passes += math.comb(WORD_BYTES, count) * wrong**count * (1 - wrong) ** (WORD_BYTES - count)
    return 1 - passes


def ideal_threshold_db(rate: str) -> float:
    """Over so short a stretch, the logarithm of the packet error rate is nearly a straight line."""
    low = NEAR_THRESHOLD_DB[rate] - STEP_DB
    high = NEAR_THRESHOLD_DB[rate] + STEP_DB
    at_low = ideal_per(rate, low)
    share = math.log(at_low / THRESHOLD_PER) / math.log(at_low / ideal_per(rate, high))
    return low + share * (high - low)


def write_stream(path: Path) -> set[bytes]:
    packets = np.random.default_rng(1).integers(0, 256, (PACKETS, 188), np.uint8)
    packets[:, :2] = 0x47, 0x01
    packets.tofile(path)
    return {packet.tobytes() for packet in packets}


def packets_lost(folder: Path, rate: str, esn0_db: float) -> int:
    """All that were sent and are not in the output, from the first on. The receiver is told only the sample rate."""
    sent = write_stream(folder / "sent.ts")
    samples = folder / "signal.cf32"
    output = folder / "received.ts"
    output.write_bytes(b"")
    peer = ["/usr/bin/python3", str(PEER), "signal", rate, str(folder / "sent.ts"), str(samples), str(esn0_db)]
    subprocess.run(peer, stdout=subprocess.DEVNULL, check=True)
    # Its exit status is 1 if it loses any.
    command = [TRELLINK, "rx", "--input", str(samples), "--sample-rate", "4M", "--output", str(output)]
    subprocess.run(command, capture_output=True, check=False)
    received = np.fromfile(output, np.uint8).reshape(-1, 188)
    return len(sent - {packet.tobytes() for packet in received})


def main() -> None:
    excesses = [f"Lost at +{excess} dB" for excess in EXCESSES_DB]
    table("Rate", "Ideal Es/N0 (dB)", *excesses)
    with tempfile.TemporaryDirectory() as name:
        for rate in sys.argv[1:] or NEAR_THRESHOLD_DB:
            ideal = round(ideal_threshold_db(rate), 2)
            lost = [packets_lost(Path(name), rate, ideal + excess) for excess in EXCESSES_DB]
            row(rate, f"{ideal:.2f}", *lost)


if __name__ == "__main__":
    main()

"""Prints the loss against theory of `rx --framing prbs`, with GNU Radio as the transmitter and the channel."""

import math
import subprocess
import sys
import tempfile
from statistics import NormalDist

from common import ROOT, event, row, table

PEER = ROOT / "tests/command/prbs_peer.py"
BITS = 10_000_000


def ebn0_db_for(ber: float) -> float:
    """What antipodal signals need in theory."""
    return 10 * math.log10(NormalDist().inv_cdf(ber) ** 2 / 2)


def main() -> None:
    table("Modulation", "Eb/N0 (dB)", "BER", "Loss (dB)", "Losses of sync")
    with tempfile.TemporaryDirectory() as folder:
        samples = f"{folder}/prbs.cf32"
        for modulation in ["bpsk", "qpsk"]:
            for ebn0_db in [4, 6, 8]:
                peer = [sys.executable, PEER, "transmit", samples, modulation, 23, BITS, ebn0_db]
                subprocess.run([str(word) for word in peer], check=True)
                rates = ["--symbol-rate", "1M", "--sample-rate", "4M"]
                summary = event(
                    "summary", "rx", "--framing", "prbs", "--modulation", modulation, "--input", samples, *rates
                )
                loss = ebn0_db - ebn0_db_for(summary["ber"])
                row(modulation, ebn0_db, f"{summary['ber']:.2e}", f"{loss:.2f}", summary["sync_losses"])


main()

"""Prints DVB-S2's packet loss near the standard's ideal thresholds.

dvbs2.py loss [FRAMES]     every MODCOD, with pilots and without, through `link`
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

from common import event, row, table

OFFSETS = ["--cfo", "50k", "--clock-ppm", "50"]
RATES = ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"]
# Table 13 of EN 302 307-1, by rate.
IDEAL_DB: dict[str, list[float | None]] = {
    "qpsk": [-2.35, -1.24, -0.30, 1.00, 2.23, 3.10, 4.03, 4.68, 5.18, 6.20, 6.42],
    "8psk": [None, None, None, None, 5.50, 6.62, 7.91, None, 9.35, 10.69, 10.98],
    "16apsk": [None, None, None, None, None, 8.97, 10.21, 11.03, 11.61, 12.89, 13.13],
    "32apsk": [None, None, None, None, None, None, 12.73, 13.64, 14.28, 15.69, 16.05],
}
MOST_LOSS = 1e-3
MARGINS_DB = [0.2, 0.3, 0.4, 0.5, 0.7, 1.0]
# A short trial spares the long one where it is sure to fail.
TRIAL_FRAMES = 50


def packet_loss(mode: str, esn0_db: float, frames: int) -> float:
    bits = round(frames * 64800 * Fraction(mode.split(":")[1]))
    flags = ["--modcod", mode, "--esn0", f"{esn0_db:.2f}", "--bits", bits]
    return float(event("summary", "link", "--framing", "dvbs2", *OFFSETS, *flags)["per"])


def least_margin(mode: str, ideal_db: float, frames: int) -> str:
    for margin in MARGINS_DB:
        if all(packet_loss(mode, ideal_db + margin, count) < MOST_LOSS for count in (TRIAL_FRAMES, frames)):
            return f"{margin:.1f}"
    return f"over {MARGINS_DB[-1]}"


def loss(frames: int) -> None:
    table("MODCOD", "Ideal Es/N0 (dB)", "With pilots", "Without")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = []
        for modulation, ideals in IDEAL_DB.items():
            for rate, ideal_db in zip(RATES, ideals, strict=True):
                if ideal_db is not None:
                    modcod = f"{modulation}:{rate}"
                    margins = [
                        pool.submit(least_margin, mode, ideal_db, frames) for mode in (f"{modcod}:pilots", modcod)
                    ]
                    jobs.append((modcod, ideal_db, margins))
        for modcod, ideal_db, margins in jobs:
            row(f"`{modcod}`", f"{ideal_db:.2f}".replace("-", "−"), *(margin.result() for margin in margins))


def main() -> None:
    match sys.argv[1:]:
        case ["loss"]:
            loss(2000)
        case ["loss", frames]:
            loss(int(frames))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()

"""Prints the receiver's implementation loss at BER 3e-4, by scheme and impairment.

The ideal is the floating-point decoder with perfect synchronisation. Each loss is read off between two runs of `link`
on either side of that BER. A star marks runs that lost a frame.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from common import event, events, row, table

TARGET = 3e-4
STEP = 0.2
OFFSETS = ["--clock-ppm", "100", "--cfo", "70k"]
SCHEMES = [
    *["conv:7,5:pam4", "conv:171,133:pam2", "conv:171,133:pam4", "tcm:64:pam4", "tcm:64:pam8"],
    *["tcm:8:psk8", "tcm:64:psk8", "tcm:4:psk16", "tcm:64:psk16", "tcm:8:qam16", "tcm:64:qam16"],
]
# At 1 Msymbol/s and two samples per symbol. Every column has the clock error; a later --cfo replaces the first.
COLUMNS = {
    "Offsets": [],
    "Band edge": ["--cfo", "-325k", "--phase-noise", "1"],
    "Phase noise": ["--phase-noise", "10"],
    "Drift": ["--drift", "2k", "--cfo", "-20k"],
    "Front end": ["--dc-offset", "0", "--iq-gain", "1", "--iq-phase", "5", "--adc-bits", "8", "--mirror"],
    "Echo at 1": ["--echo", "1:-10"],
    "Echo at 2": ["--echo", "2:-10:90"],
    "Echo at 2.5": ["--echo", "2.5:-10:70"],
    "Echo at 3": ["--echo", "3:-10:180"],
}


def crossing(ber_at: Callable[[float], float], start: float) -> float:
    here = ber_at(start)
    step = STEP if here > TARGET else -STEP
    while ((there := ber_at(start + step)) > TARGET) == (here > TARGET):
        start, here = start + step, there
    return start + step * math.log(here / TARGET) / math.log(here / there)


def ideal(scheme: str) -> float:
    rough = events("gain", "sweep", "--scheme", scheme, "--ebn0", "2:0.5:11", "--bits", "4e6", "--target-ber", TARGET)[
        0
    ]["ebn0_db"]
    flags = ["sweep", "--scheme", scheme, "--traceback", 100_000, "--bits", "4e7", "--ebn0"]
    return crossing(lambda ebn0_db: float(event("point", *flags, ebn0_db)["ber"]), rough - STEP / 2)


def loss(scheme: str, needed: float, channel: list[str]) -> str:
    lost = []
    bits, guess = ("2e7", 0.55) if "--echo" in channel else ("4e7", -0.05)

    def ber_at(ebn0_db: float) -> float:
        summary = event("summary", "link", "--scheme", scheme, "--ebn0", ebn0_db, "--bits", bits, *OFFSETS, *channel)
        lost.append(summary["frames_lost"])
        return float(summary["ber"])

    extra = crossing(ber_at, needed + guess) - needed
    return f"{round(extra, 2) + 0:.2f}".replace("-", "−") + "*" * any(lost)


def main() -> None:
    table("Scheme", "Ideal Eb/N0 (dB)", *(f"Loss: {name.lower()}" for name in COLUMNS))
    for scheme in SCHEMES:
        needed = ideal(scheme)
        with ThreadPoolExecutor(2) as pool:
            row(f"`{scheme}`", f"{needed:.2f}", *pool.map(partial(loss, scheme, needed), COLUMNS.values()))


if __name__ == "__main__":
    main()

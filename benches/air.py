"""Prints what a crowded band and a moving carrier cost at BER 3e-4, by scheme and impairment.

Each loss is against the same receiver on a clean channel, or for a turning echo, against that echo at rest. A star marks
runs that lost a frame.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from common import event, row, table

TARGET = 3e-4
# Each scheme, a first guess at the Eb/N0 that it needs, and the step between runs.
SCHEMES = [
    ("conv:7,5:pam4", 6.0, 0.25),
    ("conv:171,133:pam2", 3.0, 0.25),
    ("tcm:8:psk8", 5.5, 0.25),
    ("tcm:4:psk16", 9.4, 0.25),
    ("tcm:64:qam16", 6.6, 0.25),
    ("ldpc:1/2:psk4", 0.85, 0.1),
    ("ldpc:1/2:pam4", 3.0, 0.1),
    ("ldpc:5/6:psk8", 5.35, 0.1),
]
NEIGHBOURS = "1.36M:20,-1.36M:20:1M:0.1,2.8M:20:500k:0.033"
# The flags of each row, of the run that it is compared with, and a first guess at that run's own loss.
ROWS = {
    "Neighbours": (f"--sample-rate 8M --neighbour {NEIGHBOURS}", "", 0.0),
    "Tones": ("--tone 200k:-4.8:10,-310k:-4.8:-10,205k:-4.8:5", "", 0.0),
    "Carrier leak": ("--carrier-leak -10 --cfo 70k", "", 0.0),
    "Bursts": ("--noise-bursts 20:0.01:50", "", 0.0),
    "Turning echo at 1": ("--echo 1:-6:0:20", "--echo 1:-6:0:0.5", 1.6),
    "Turning echo at 3": ("--echo 3:-6:0:20", "--echo 3:-6:0:0.5", 1.6),
    "Low orbit": ("--symbol-rate 9600 --sample-rate 38400 --drift 150", "", 0.0),
    "Wander": ("--symbol-rate 1k --wander 5 --wander-period 20", "", 0.0),
    "Clock, roll-off 0.05": ("--clock-ppm 1000 --rolloff 0.05", "", 0.0),
    "Clock, roll-off 1": ("--clock-ppm -1000 --rolloff 1", "", 0.0),
    "Few samples": ("--sample-rate 1.26M --rolloff 0.2", "", 0.0),
}
BITS = 10_000_000
# A run of the orbit is cut into passes of this many seconds, each from one edge of the band towards the other.
PASS_SECONDS = 150
PASS_START_HZ = -11_500


def measure(scheme: str, flags: str, ebn0_db: float) -> tuple[float, int]:
    """The BER, and the frames lost."""
    bits, errors, lost, seed = 0, 0, 0, 1
    length = ["--duration", PASS_SECONDS, "--cfo", PASS_START_HZ] if "--drift" in flags else ["--bits", BITS]
    while bits < BITS:
        summary = event(
            "summary", "link", "--scheme", scheme, "--ebn0", ebn0_db, "--seed", seed, *length, *flags.split()
        )
        bits += summary["bits"]
        errors += summary["bit_errors"]
        lost += summary["frames_lost"]
        seed += 1
    return max(errors, 1) / bits, lost


def needed(scheme: str, flags: str, start: float, step: float) -> tuple[float, bool]:
    """The Eb/N0 for the target, and whether either of the runs around it lost a frame."""
    here, lost_here = measure(scheme, flags, start)
    if here < TARGET:
        step = -step
    while True:
        there, lost_there = measure(scheme, flags, start + step)
        if (there > TARGET) != (here > TARGET):
            return start + step * math.log(here / TARGET) / math.log(here / there), lost_here + lost_there > 0
        start, here, lost_here = start + step, there, lost_there


def loss(name: str, column: tuple[tuple[str, float, float], float]) -> str:
    flags, reference_flags, guess = ROWS[name]
    (scheme, _, step), reference = column
    if "--noise-bursts" in flags and not scheme.startswith("ldpc"):
        return ""
    if reference_flags:
        reference, _ = needed(scheme, reference_flags, reference + guess, step)
    impaired, has_lost = needed(scheme, flags, reference - step / 4, step)
    return f"{round(impaired - reference, 2) + 0:.2f}".replace("-", "−") + "*" * has_lost


def main() -> None:
    table("Channel", *(f"`{scheme}`" for scheme, _, _ in SCHEMES))
    with ThreadPoolExecutor(2) as pool:
        clean = list(pool.map(lambda each: needed(each[0], "", each[1], each[2])[0], SCHEMES))
        row("Clean Eb/N0 (dB)", *(f"{ebn0_db:.2f}" for ebn0_db in clean))
        for name in ROWS:
            row(name, *pool.map(partial(loss, name), zip(SCHEMES, clean, strict=True)))


if __name__ == "__main__":
    main()

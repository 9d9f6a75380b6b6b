"""Redraws docs/plots and prints the tables of docs/reference/results.md: the thesis's experiments, and every gain."""

import math
import sys
import tempfile
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from common import ROOT, Event, event, events, row, table

PLOTS = ROOT / "docs/plots"
TARGET = 1e-5
THESIS = {
    "uncoded": ("Uncoded PAM", [["uncoded:pam2", "0:1:10"], ["uncoded:pam4", "0:1:14"]]),
    "k3-pam2": (
        "K=3 on 2-PAM",
        [
            ["conv:7,5:pam2", "1:0.5:6.5"],
            ["conv:7,5:pam2", "1:0.5:7", "--decision", "3bit", "--traceback", "15"],
            ["conv:7,5:pam2", "1:0.5:8.5", "--decision", "hard"],
        ],
    ),
    "k3-pam4": (
        "K=3 on 4-PAM",
        [
            ["conv:7,5:pam4", "3:0.5:8"],
            ["conv:7,5:pam4-natural", "3:0.5:11"],
            ["conv:7,5:pam4", "3:0.5:12", "--decision", "hard"],
            ["conv:7,5:pam4-natural", "3:0.5:14", "--decision", "hard"],
        ],
    ),
    "e8": (
        "E8 and the reference system, 2 bits per symbol",
        [["conv:7,5:pam4", "4:0.5:9"], ["lattice:e8:2", "4:0.5:10"]],
    ),
    "outer": (
        "An outer RS(255,223) code",
        [["conv:171,133:pam2", "1.5:0.25:4.5"], ["conv:171,133:pam2+rs", "1.5:0.1:2.6"]],
    ),
}
GALILEO = "conv:46321,51271,63667,70535:pam2"
CONCATENATED = ["conv:7,5:pam4+rs", "conv:171,133:pam2+rs", "tcm:8:psk8+rs", "conv:7,5:pam4+circ", f"{GALILEO}+rs"]
THESIS_SCHEMES = {curve[0] for _, curves in THESIS.values() for curve in curves}
GAIN_HEADINGS = [
    "Bits per symbol",
    "Eb/N0 for BER 10⁻⁵ (dB)",
    "Gain (dB)",
    "Gap to the constellation's limit (dB)",
    "Gap to Shannon's limit (dB)",
]


class Effort(NamedTuple):
    """How finely a curve is measured, and where each point ends."""

    step_db: float
    errors: int
    bits: float


def gain_cells(gain: Event, gain_digits: int) -> list[str]:
    """A `gain` event under GAIN_HEADINGS."""
    cells = [
        f"{gain['bits_per_symbol']:.3g}",
        f"{gain['ebn0_db']:.2f}",
        f"{round(gain['gain_db'], gain_digits) + 0:.{gain_digits}f}".replace("-", "−"),
    ]
    for limit in (gain["capacity_ebn0_db"], gain["shannon_ebn0_db"]):
        cells.append("" if limit is None else f"{gain['ebn0_db'] - limit:.1f}")
    return cells


def word_crossing(points: list[Event]) -> float:
    rates = sorted((point["ebn0_db"], point["word_errors"] / point["words"]) for point in points)
    (x0, y0), (x1, y1) = next(pair for pair in pairwise(rates) if pair[1][1] < TARGET)
    return float(x0 + (x1 - x0) * math.log(y0 / TARGET) / math.log(y0 / y1))


def draw(name: str, title: str, parts: list[Path]) -> None:
    merged = ["sweep", "--merge", *parts, "--title", title]
    events("point", *merged, "--output", PLOTS / f"{name}.svg")
    if name in ("uncoded", "e8"):
        axis = "snrnorm" if name == "e8" else "ebn0"
        events("point", *merged, "--output", PLOTS / f"{name}-words.svg", "--measure", "words", "--axis", axis)


def thesis(folder: Path) -> None:
    """A curve that is in two plots gets one row."""
    gains: dict[tuple[str, str], Event] = {}
    word_crossings: dict[str, float] = {}
    for name, (title, curves) in THESIS.items():
        parts = [folder / f"{name}{index}.csv" for index in range(len(curves))]
        for part, (scheme, values, *flags) in zip(parts, curves, strict=True):
            is_slow = "--traceback" in flags or name == "outer"
            limits = ["--errors", 20_000, "--bits", "1.5e8" if is_slow else "6e8"]
            points = events("point", "sweep", "--scheme", scheme, "--ebn0", values, *flags, *limits, "--output", part)
            decoding = ", traceback ".join(flags[1::2]) or "soft"
            gains.setdefault((scheme, decoding), event("gain", "sweep", "--merge", part))
            if name == "e8":
                word_crossings[scheme] = word_crossing(points)
        draw(name, title, parts)
    table("Scheme", "Decisions", *GAIN_HEADINGS)
    for (scheme, decoding), gain in gains.items():
        row(f"`{scheme}`", decoding, *gain_cells(gain, 2))
    table("Scheme", "Eb/N0 for word error rate 10⁻⁵ (dB)")
    for scheme, ebn0_db in word_crossings.items():
        row(f"`{scheme}`", f"{ebn0_db:.2f}")


def bursts(_: Path) -> None:
    """The same channel with and without the outer code, whose parity costs 0.58 dB of Eb/N0."""
    table("Scheme", "Eb/N0 (dB)", "Bit errors", "Frames with errors", "Bit errors per damaged 1024-bit block")
    for scheme, ebn0_db in [("conv:171,133:pam2", 2.2), ("conv:171,133:pam2+rs", 2.78)]:
        point = event("point", "sweep", "--scheme", scheme, "--ebn0", ebn0_db, "--bits", "1e8")
        size = f"{point['bit_errors'] / point['batches_in_error']:.1f}" if point["bit_errors"] else ""
        row(f"`{scheme}`", ebn0_db, point["bit_errors"], f"{point['frames_in_error']} of {point['frames']}", size)


def effort(scheme: str) -> Effort:
    if scheme.startswith(GALILEO):
        return Effort(step_db=0.1, errors=3000, bits=3e7) if "+" in scheme else Effort(0.25, errors=400, bits=2e7)
    if scheme.startswith("shaped"):
        bits_per_symbol = float(scheme.partition(":")[2])
        return Effort(step_db=0.05, errors=500_000, bits=1.5e7 * (1 + bits_per_symbol))
    if scheme.startswith(("turbo", "serial")):
        return Effort(step_db=0.05, errors=60_000, bits=2e7)
    if scheme.startswith(("ldpc", "mlc")) or "+" in scheme:
        return Effort(step_db=0.05, errors=30_000, bits=8e7)
    if scheme.startswith(("polar", "fano", "stack")):
        return Effort(step_db=0.25, errors=1500, bits=7e7)
    return Effort(step_db=0.25, errors=1500, bits=1.5e8)


def rough_ebn0_db(scheme: str, is_steep: bool) -> float:
    """Walks up from Shannon's limit in short runs, to about where the curve meets the target."""
    bits_per_symbol = event("point", "sweep", "--scheme", scheme, "--ebn0", 30, "--bits", 1)["bits_per_symbol"]
    ebn0_db = float(math.floor(10 * math.log10((2**bits_per_symbol - 1) / bits_per_symbol)))
    stride, bits = (0.1, 6e5) if is_steep else (0.25, 3e6)
    short_run = ["sweep", "--scheme", scheme, "--errors", 300, "--bits", bits, "--ebn0"]
    while event("point", *short_run, ebn0_db + stride)["ber"] > 5 * TARGET:
        ebn0_db = round(ebn0_db + stride, 2)
    return ebn0_db if is_steep else ebn0_db + stride


def measure(scheme: str, part: Path) -> Event:
    """Steps from a rough Eb/N0 until the points give a gain."""
    step_db, errors, bits = effort(scheme)
    ebn0_db = rough_ebn0_db(scheme, is_steep=step_db < 0.25)
    sweep = ["sweep", "--scheme", scheme, "--errors", errors, "--bits", bits, "--output", part, "--resume"]
    while True:
        gains = events("gain", *sweep, "--ebn0", round(ebn0_db, 2))
        if gains:
            return gains[0]
        measured = events("point", "sweep", "--merge", part)
        if measured[0]["ber"] < TARGET:
            ebn0_db = measured[0]["ebn0_db"] - step_db
        else:
            ebn0_db = measured[-1]["ebn0_db"] + step_db


def catalogue(folder: Path) -> None:
    schemes = [listed["scheme"] for listed in events("scheme", "schemes")] + CONCATENATED
    parts = [folder / f"scheme{index}.csv" for index in range(len(schemes))]
    gains = [measure(scheme, part) for scheme, part in zip(schemes, parts, strict=True)]
    table("Scheme", *GAIN_HEADINGS)
    for gain in sorted(gains, key=lambda gain: (round(gain["bits_per_symbol"], 2), -gain["ebn0_db"])):
        if gain["scheme"] not in THESIS_SCHEMES:
            row(f"`{gain['scheme']}`", *gain_cells(gain, 1))
    title = "Every scheme, with ideal synchronisation"
    events("point", "sweep", "--merge", *parts, "--axis", "plane", "--title", title, "--output", PLOTS / "plane.svg")


if __name__ == "__main__":
    PLOTS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        for work in (thesis, bursts, catalogue):
            if work.__name__ in sys.argv or len(sys.argv) == 1:
                work(Path(temporary))

"""Redraws docs/plots and prints the tables of docs/results.md: the thesis's experiments, and every scheme's gain."""

import math
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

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
CONCATENATED = ["conv:7,5:pam4+rs", "conv:171,133:pam2+rs", "tcm:8:psk8+rs"]


def word_crossing(points: list[Event]) -> float:
    rates = [(point["ebn0_db"], point["word_errors"] / point["words"]) for point in points]
    (x0, y0), (x1, y1) = next(pair for pair in pairwise(rates) if pair[1][1] < TARGET)
    return float(x0 + (x1 - x0) * math.log(y0 / TARGET) / math.log(y0 / y1))


def thesis(folder: Path) -> None:
    table("Scheme", "Decoding", "Eb/N0 for BER 10⁻⁵", "Gain", "Eb/N0 for word error rate 10⁻⁵")
    for name, (title, curves) in THESIS.items():
        parts = [folder / f"{name}{index}.csv" for index in range(len(curves))]
        for part, (scheme, values, *flags) in zip(parts, curves, strict=True):
            limits = ["--errors", 20_000, "--bits", "6e8" if not flags[2:] and name != "outer" else "1.5e8"]
            points = events("point", "sweep", "--scheme", scheme, "--ebn0", values, *flags, *limits, "--output", part)
            gain = event("gain", "sweep", "--merge", part)
            words = f"{word_crossing(points):.2f}" if name == "e8" else ""
            row(
                f"`{scheme}`",
                ", traceback ".join(flags[1::2]) or "soft",
                f"{gain['ebn0_db']:.2f}",
                f"{gain['gain_db']:.2f}".replace("-", "−"),
                words,
            )
        merged = ["sweep", "--merge", *parts, "--title", title, "--output"]
        events("point", *merged, PLOTS / f"{name}.svg")
        if name in ("uncoded", "e8"):
            events(
                "point",
                *merged,
                PLOTS / f"{name}-words.svg",
                "--measure",
                "words",
                "--axis",
                "snrnorm" if name == "e8" else "ebn0",
            )


def bursts(_: Path) -> None:
    """The same channel with and without the outer code, whose parity costs 0.58 dB of Eb/N0."""
    table("Scheme", "Eb/N0", "Bit errors", "Frames with errors", "Bit errors per 1024-bit block with any")
    for scheme, ebn0_db in [("conv:171,133:pam2", 2.2), ("conv:171,133:pam2+rs", 2.78)]:
        point = event("point", "sweep", "--scheme", scheme, "--ebn0", ebn0_db, "--bits", "1e8")
        size = f"{point['bit_errors'] / point['batches_in_error']:.1f}" if point["bit_errors"] else ""
        row(f"`{scheme}`", ebn0_db, point["bit_errors"], f"{point['frames_in_error']} of {point['frames']}", size)


def measure(scheme: str, part: Path) -> Event:
    """Walks up from a rough Eb/N0 until two points lie on either side of the target."""
    steep = scheme.startswith(("ldpc", "mlc")) or scheme.endswith("+rs")
    sweep = ["sweep", "--scheme", scheme, "--ebn0"]
    step, limits = (
        (0.05, ["--errors", 30_000, "--bits", "8e7"]) if steep else (0.25, ["--errors", 1500, "--bits", "1.5e8"])
    )
    ebn0_db, stride = 0.0, 0.1 if steep else 0.25
    while (
        event("point", *sweep, ebn0_db + stride, "--errors", 300, "--bits", "6e5" if steep else "3e6")["ber"]
        > 5 * TARGET
    ):
        ebn0_db = round(ebn0_db + stride, 2)
    ebn0_db += 0 if steep else stride
    while True:
        gains = events("gain", *sweep, round(ebn0_db, 2), *limits, "--output", part, "--resume")
        if gains:
            return gains[0]
        last = events("point", "sweep", "--merge", part)
        ebn0_db = min(point["ebn0_db"] for point in last) - step if last[0]["ber"] < TARGET else ebn0_db + step


def catalogue(folder: Path) -> None:
    schemes = [listed["scheme"] for listed in events("scheme", "schemes")] + CONCATENATED
    parts = [folder / f"scheme{index}.csv" for index in range(len(schemes))]
    gains = [measure(scheme, part) for scheme, part in zip(schemes, parts, strict=True)]
    table("Scheme", "Bits per symbol", "Eb/N0 for BER 10⁻⁵", "Gain", "To its constellation's limit", "To Shannon's")
    for gain in sorted(gains, key=lambda gain: (round(gain["bits_per_symbol"], 2), -gain["ebn0_db"])):
        gaps = [
            f"{gain['ebn0_db'] - gain[key]:.1f}" if gain[key] is not None else ""
            for key in ("capacity_ebn0_db", "shannon_ebn0_db")
        ]
        row(
            f"`{gain['scheme']}`",
            f"{gain['bits_per_symbol']:.3g}",
            f"{gain['ebn0_db']:.2f}",
            f"{round(gain['gain_db'], 1) + 0:.1f}".replace("-", "−"),
            *gaps,
        )
    events(
        "point",
        "sweep",
        "--merge",
        *parts,
        "--axis",
        "plane",
        "--title",
        "Every scheme, with ideal synchronisation",
        "--output",
        PLOTS / "plane.svg",
    )


if __name__ == "__main__":
    PLOTS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        for work in (thesis, bursts, catalogue):
            if work.__name__ in sys.argv or len(sys.argv) == 1:
                work(Path(temporary))

"""Runs trellink beside other programs on the same work, checks both outputs, and prints one table of their speeds.

Run it with /usr/bin/python3, which has Debian's GNU Radio. The programs take turns, and each rate is the best of its
rounds, since a shared machine only ever slows a run down. TRELLINK_SIMD=avx2 caps trellink's instruction set.
"""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

from common import Failure, is_wanted, machine, row, table
from peers.rows import Figure, Result, Row

# The modules of `peers` that have rows, and the Debian packages that each needs.
PACKAGES = {
    "gr_psk": "gnuradio",
    "gr_fsk": "gnuradio",
    "gr_dvb": "gnuradio",
    "gr_ofdm": "gnuradio",
    "gr_satellites": "gr-satellites",
    "spandsp": "libspandsp-dev gcc python3-numpy",
    "gr_trellis": "gnuradio",
    "gr_fec": "gnuradio",
    "libfec": "libfec-dev python3-numpy",
    "itpp": "libitpp-dev g++ python3-numpy",
    "liquid": "libliquid-dev python3-numpy",
}


def installed_rows() -> list[Row]:
    rows = []
    for module, packages in PACKAGES.items():
        try:
            rows += importlib.import_module(f"peers.{module}").ROWS
        except (ImportError, OSError) as error:
            remedy = f"run `sudo apt install {packages}`, and use /usr/bin/python3"
            print(f"The rows of {module} are left out ({error}): {remedy}.", file=sys.stderr)
    return rows


def fastest(figures: list[Figure]) -> Figure:
    return max(figures, key=lambda figure: figure.per_cpu_second)


def best_of(rounds: int, line: Row) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        results = [line.measure(Path(folder)) for _ in range(rounds)]
    for result in results:
        line.check(result)
    ours = fastest([result.ours for result in results])
    theirs = fastest([result.theirs for result in results])
    return Result(ours, theirs, results[0].noise)


def rounded(value: float) -> str:
    if value >= 100:
        return f"{value:.0f}"
    if value >= 1:
        return f"{value:.1f}"
    return f"{value:#.2g}"


def rate_cell(line: Row, figure: Figure) -> str:
    cell = f"{rounded(figure.per_cpu_second / 1e6)} M{line.unit}"
    # The yardstick does not receive the live signal, so its share would mean nothing.
    if line.live_rate is not None and figure.error_rate is not None:
        cell += f", or {line.live_rate / figure.per_cpu_second:.2f} of a core"
    return cell


def errors_cell(line: Row, figure: Figure) -> str:
    if figure.error_rate is None:
        return "not checked"
    digits = f"{figure.error_rate:.1e}".replace("e-0", "e-") if figure.error_rate else "0"
    return f"{line.errors} {digits}"


def print_result(line: Row, result: Result) -> None:
    both = [result.ours, result.theirs]
    ratio = result.ours.per_cpu_second / result.theirs.per_cpu_second
    rates = [rate_cell(line, figure) for figure in both]
    errors = [errors_cell(line, figure) for figure in both]
    work = f"{line.work}, {result.noise}" if result.noise else line.work
    row(work, line.peer, *rates, f"{rounded(ratio)}×", *errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "filters", nargs="*", metavar="TEXT", help="only the rows whose work or peer holds one of these"
    )
    parser.add_argument("--rounds", type=int, default=1, metavar="N", help="take the best of this many [default: 1]")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error(f"--rounds is {options.rounds}; give 1 or more")
    lines = [line for line in installed_rows() if is_wanted(f"{line.work} {line.peer}", options.filters)]
    if not lines:
        parser.error(f"no row of an installed peer matches {options.filters}; try rx, tx, decode or a peer's name")

    print(f"{machine()}. Rates are per CPU second, and the best of {options.rounds}.")
    table("Work", "Peer", "Our rate", "Peer's rate", "Ratio", "Our errors", "Peer's errors")
    failures = []
    for line in lines:
        try:
            print_result(line, best_of(options.rounds, line))
        except Failure as failure:
            failures.append(f"{line.work}, beside {line.peer}: {failure}")
    if failures:
        sys.exit("\n".join(["\nThese rows are left out:", *failures]))


if __name__ == "__main__":
    main()

"""Checks that trellink's turbo decoder leaves the same BER as IT++'s log-MAP decoder, where there is too much noise.

Both have the same code, interleaver, block and iterations. Needs Debian's libitpp-dev and g++.
"""

import json
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from common import ROOT, event, row, table

ITERATIONS = 8
SWEEP_BITS = 1e7
PEER_SECONDS = 1
# The two exact decoders must leave the same BER, to this share.
BER_TOLERANCE = 0.15


@dataclass(frozen=True)
class Case:
    rate: str
    # f, g and P of each encoder, as docs/reference/turbo.md lists them.
    encoders: str
    block: int
    failing_db: float

    def scheme(self) -> str:
        return f"turbo:{self.rate},block={self.block},iterations={ITERATIONS}:pam2"


CASES = [
    Case("1/2", "27 31 2 23 35 2", block=65536, failing_db=-0.5),
    Case("1/2", "27 31 2 23 35 2", block=4096, failing_db=-0.5),
    Case("1/2", "27 31 2 23 35 2", block=1024, failing_db=-0.5),
    Case("1/3", "27 31 1 27 31 1", block=32768, failing_db=-1.2),
    Case("3/4", "23 35 6 23 35 6", block=65536, failing_db=1.0),
]


def their_ber(program: Path, case: Case) -> float:
    arguments = [*case.encoders.split(), case.block, ITERATIONS, "LOGMAP", case.failing_db, PEER_SECONDS]
    return float(json.loads(subprocess.check_output([str(program), "time", *map(str, arguments)]))["ber"])


def our_ber(case: Case) -> float:
    flags = ["--scheme", case.scheme(), f"--ebn0={case.failing_db}", "--bits", SWEEP_BITS, "--no-refine"]
    return float(event("point", "sweep", *flags)["ber"])


def main(folder: Path) -> None:
    program = folder / "itpp_turbo"
    subprocess.run(["g++", "-O2", ROOT / "benches/itpp_turbo.cpp", "-o", program, "-litpp"], check=True)
    table("Scheme", "Eb/N0 (dB)", "Our BER", "IT++'s BER")
    for case in CASES:
        ours = our_ber(case)
        theirs = their_ber(program, case)
        row(f"`{case.scheme()}`", case.failing_db, f"{ours:.3f}", f"{theirs:.3f}")
        if not math.isclose(ours, theirs, rel_tol=BER_TOLERANCE):
            sys.exit(f"the two BERs differ by more than {BER_TOLERANCE:.0%}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

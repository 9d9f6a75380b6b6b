"""Runs trellink beside GNU Radio, libfec and liquid-dsp, and prints the ratios.

Needs Debian's gnuradio, libfec-dev, libliquid-dev and gcc. The programs take turns, and each figure is the best of its
rounds, since a shared machine only ever slows a run down.
"""

import json
import resource
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from common import ROOT, event, events, row, table

DEFAULT = "conv:7,5:pam4"
K7 = "decode/conv:171,133:pam2"
LDPC_SCHEME = "ldpc:1/2:psk4"
LDPC = f"decode/{LDPC_SCHEME}"
# On QPSK at rate 1/2 this is the Es/N0 too.
LDPC_EBN0_DB = 2
# Each of trellink's benchmarks, and the part of GNU Radio that does the same work.
PEERS = {
    f"decode/{DEFAULT}": "gr-trellis",
    "decode/tcm:64:pam4": "gr-trellis",
    "decode/tcm:8:psk8": "gr-trellis",
    "decode/tcm:64:psk8": "gr-trellis",
    "decode/v32:qam32": "gr-trellis",
    K7: "gr-fec",
    f"rx/{DEFAULT}": "GNU Radio",
    f"tx/{DEFAULT}": "GNU Radio",
    f"sweep/{DEFAULT}": "GNU Radio",
}
HEADINGS = [
    "Work",
    "Peer",
    "Peer's rate",
    "Our rate, AVX-512",
    "Speed-up, AVX-512",
    "Our rate, AVX2",
    "Speed-up, AVX2",
]
OTHERS = {"libfec viterbi27": K7, "liquid symtrack": f"rx/{DEFAULT}", "liquid firinterp": f"tx/{DEFAULT}"}


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def ours(simd: str, recording: Path, ebn0_db: dict[str, float]) -> dict[str, float]:
    figures = {}
    for figure in events("bench", "bench", "--duration", "0.3s", simd=simd):
        figures[figure["name"]] = figure["per_cpu_second"]
        ebn0_db[figure["name"].split("/", 1)[1]] = figure["ebn0_db"]
    ldpc = ["--scheme", LDPC_SCHEME, "--only", "decode", "--ebn0", LDPC_EBN0_DB]
    figures[LDPC] = events("bench", "bench", *ldpc, "--duration", "1s", simd=simd)[0]["per_cpu_second"]
    # The receiver is timed from outside, as a whole process.
    before = children_seconds()
    summary = events("summary", "rx", "--input", recording, "--max-ber", "1e-3", simd=simd)[0]
    figures[f"rx/{DEFAULT}"] = summary["symbols_per_second"] * summary["seconds"] / (children_seconds() - before)
    return figures


def main(folder: Path, rounds: int) -> None:
    recording, peers = folder / "signal.cf32", folder / "c_peers"
    event("summary", "tx", "--output", recording, "--duration", "20s", "--ebn0", 6, "--cfo", "70k", "--clock-ppm", 40)
    subprocess.run(["gcc", "-O2", ROOT / "benches/c_peers.c", "-o", peers, "-lfec", "-lliquid", "-lm"], check=True)
    schemes = {name.split("/", 1)[1] for name in PEERS}
    points = {scheme: event("analysis", "analyze", "--scheme", scheme)["points"] for scheme in schemes}
    best: defaultdict[tuple[str, str], float] = defaultdict(float)
    ebn0_db: dict[str, float] = {}
    for _ in range(rounds):
        results = {simd: ours(simd, recording, ebn0_db) for simd in ("avx512", "avx2")}
        request = json.dumps({"points": points, "ebn0_db": ebn0_db, "recording": str(recording)})
        reply = json.loads(
            subprocess.check_output(["/usr/bin/python3", ROOT / "benches/gnuradio_peers.py"], input=request, text=True)
        )
        results["peer"] = reply["figures"] | json.loads(subprocess.check_output([peers, recording]))
        for who, figures in results.items():
            for name, value in figures.items():
                best[who, name] = max(best[who, name], value / 1e6)

    level = event("bench", "bench", "--only", "sweep", "--duration", "1ms")["simd"]
    print(
        f"Millions of bits or symbols per CPU second, best of {rounds}. GNU Radio {reply['version']}; this processor has {level}."
    )
    table(*HEADINGS)
    lines = [(name, peer, best["peer", name]) for name, peer in PEERS.items()]
    lines += [(name, peer, best["peer", peer]) for peer, name in OTHERS.items()]
    # No fast LDPC decoder is packaged, so the K=7 decoder stands as a yardstick.
    lines.append((LDPC, "gr-fec, K=7", best["peer", K7]))
    for name, peer, peer_rate in lines:
        cells = []
        for simd in ("avx512", "avx2"):
            cells += [f"{best[simd, name]:.0f}", f"{best[simd, name] / peer_rate:.1f}×"]
        row(f"`{name}`", peer, f"{peer_rate:.1f}", *cells)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), int(sys.argv[1]) if len(sys.argv) > 1 else 5)

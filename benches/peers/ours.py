"""trellink's side of each row."""

import json
from pathlib import Path

from common import Event, children_seconds, event

from .rows import WORKING_BER, Figure

DECODER_SECONDS = 0.3
SAMPLE_BYTES = {".cf32": 8, ".ci8": 2}


def timed(kind: str, *arguments: object) -> tuple[Event, float]:
    """A command's last event of this kind, and the processor time of its whole process."""
    before = children_seconds()
    last = event(kind, *arguments)
    return last, children_seconds() - before


def decode(scheme: str, ebn0_db: float | None = None, array_bytes: int | None = None) -> tuple[Figure, float]:
    """The decoder alone, from floats to bits, and its Eb/N0. By default that is where the BER has just passed 1e-3."""
    flags = ["--scheme", scheme, "--only", "decode", "--duration", DECODER_SECONDS]
    if ebn0_db is not None:
        flags += ["--ebn0", ebn0_db]
    if array_bytes is not None:
        flags += ["--bytes", array_bytes]
    figure = event("bench", "bench", *flags)
    return Figure(figure["per_cpu_second"], figure["ber"]), figure["ebn0_db"]


def sweep(scheme: str, ebn0_db: float, bits: float) -> Figure:
    """Encoding, noise, decoding and counting."""
    length = ["--bits", bits, "--threads", 1, "--no-refine"]
    point, seconds = timed("point", "sweep", "--scheme", scheme, "--ebn0", ebn0_db, *length)
    return Figure(point["bits"] / seconds, point["ber"])


def through_block(block: str, items: str, source: Path, target: Path) -> float:
    """Runs a file through one block, and returns the processor time."""
    graph = target.with_suffix(".toml")
    graph.write_text(f"""
        version = 2
        block = [
            {{ type = "file_source", items = "{items}", path = {json.dumps(str(source))} }},
            {{ type = "{block}" }},
            {{ type = "file_sink", path = {json.dumps(str(target))} }},
        ]
    """)
    return timed("summary", "run", graph)[1]


def symbols_in(recording: Path, samples_per_symbol: int) -> float:
    return recording.stat().st_size / SAMPLE_BYTES[recording.suffix] / samples_per_symbol


def receive(recording: Path, *flags: object) -> tuple[Event, float]:
    """The whole of `rx` on a test pattern. With --max-ber it fails if it misses much of the signal, too."""
    return timed("summary", "rx", "--input", recording, *flags, "--max-ber", WORKING_BER)


def receiver(recording: Path, samples_per_symbol: int, *flags: object) -> Figure:
    summary, seconds = receive(recording, *flags)
    return Figure(symbols_in(recording, samples_per_symbol) / seconds, summary["ber"])

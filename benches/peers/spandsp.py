"""spandsp's V.17 receiver, on its own transmitter's signal. Both receivers are timed as whole processes."""

from pathlib import Path

import numpy as np
from common import ROOT

from . import ours, programs, signals
from .rows import Figure, Result, Row

programs.require("gcc", "spandsp.h")

BIT_RATE = 14400
CALL_SECONDS = 200
# The signal's power over that of the noise in 0 to 4 kHz.
SNR_DB = 27


def receive(folder: Path) -> Result:
    peer = programs.build(folder, "gcc", ROOT / "tests/command/v17.c", "-lspandsp", "-lm")
    bits = signals.random_bits(BIT_RATE * CALL_SECONDS)
    line = folder / "line.s16"
    if not line.exists():
        np.packbits(bits).tofile(folder / "sent")
        programs.run(peer, "send", line, BIT_RATE, "long", folder / "sent")
        audio = np.fromfile(line, np.int16)
        signals.with_noise(audio, audio.std() * 10 ** (-SNR_DB / 20)).round().astype(np.int16).tofile(line)

    def figure(output: Path, seconds: float) -> Figure:
        return Figure(len(bits) / seconds, signals.share_wrong(bits, np.unpackbits(np.fromfile(output, np.uint8))))

    flags = ["--framing", "v17", "--bit-rate", BIT_RATE]
    _, our_seconds = ours.timed("summary", "rx", *flags, "--input", line, "--output", folder / "ours")
    _, their_seconds = programs.run(peer, "receive", line, BIT_RATE, "long", folder / "theirs")
    return Result(figure(folder / "ours", our_seconds), figure(folder / "theirs", their_seconds), f"SNR {SNR_DB} dB")


ROWS = [Row(f"`rx` of V.17 at {BIT_RATE} bit/s", "spandsp", receive)]

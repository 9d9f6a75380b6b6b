"""The SNR at which trellink and spandsp each reach a BER of 1e-4 on spandsp's V.17 signal.

It needs NumPy, a C compiler and libspandsp-dev. The SNR is the signal's power over that of white noise in 0 to 4 kHz.
"""

import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt
from common import ROOT, TRELLINK, row, table

Audio = npt.NDArray[np.float64]

SAMPLE_RATE = 8000
SECONDS = 60
TARGET_BER = 1e-4
# The SNRs that are searched, and the width of the last bracket.
SNR_RANGE = (8.0, 40.0)
RESOLUTION_DB = 0.125


@dataclass
class Line:
    name: str
    hertz: float = 0
    ppm: float = 0
    # From 300 to 3300 Hz.
    slope_db: float = 0
    mu_law: bool = False
    noise_before: float = 0


LINES = [
    Line("Noise alone"),
    Line("+7 Hz, +100 ppm, 2 s of noise first", 7, 100, noise_before=2),
    Line("-7 Hz, -100 ppm, 2 s of noise first", -7, -100, noise_before=2),
    Line("+7 Hz, +100 ppm, μ-law, gain falling by 6 dB", 7, 100, -6, True, 2),
    Line("-7 Hz, -100 ppm, μ-law, gain rising by 6 dB", -7, -100, 6, True, 2),
]


def through(line: Line, audio: Audio) -> Audio:
    """The signal after the line, with no noise yet, at its old power."""
    length = 1 << len(audio).bit_length()
    hertz = np.fft.rfftfreq(length, 1 / SAMPLE_RATE)
    spectrum = np.fft.rfft(audio, length) * 10 ** (line.slope_db * hertz / 3000 / 20)
    # Keeping only positive frequencies gives the analytic signal, and another length gives another clock.
    analytic = np.fft.ifft(spectrum, round(length / (1 + line.ppm * 1e-6)))[: len(audio)]
    shifted: Audio = (analytic * np.exp(2j * np.pi * line.hertz / SAMPLE_RATE * np.arange(len(audio)))).real
    return shifted * float(audio.std() / shifted.std())


def companded(audio: Audio) -> Audio:
    """G.711's mu-law, there and back."""
    biased = np.minimum(np.abs(audio), 32635) + 132
    step = 2 ** (np.floor(np.log2(biased)) - 4)
    result: Audio = np.sign(audio) * ((np.floor(biased / step) + 0.5) * step - 132)
    return result


class Call:
    def __init__(self, folder: Path, rate: int) -> None:
        self.folder = folder
        self.rate = rate
        self.data = np.random.default_rng(rate).integers(0, 256, SECONDS * rate // 8, np.uint8)
        self.data.tofile(folder / "sent")
        self.run(folder / "peer", "send", "clean.s16", rate, "long", "sent")
        self.audio: Audio = np.fromfile(folder / "clean.s16", np.int16).astype(np.float64)

    def run(self, *words: object) -> None:
        subprocess.run([str(word) for word in words], cwd=self.folder, capture_output=True, check=False)

    def trellink(self) -> None:
        self.run(TRELLINK, "rx", "--framing", "v17", "--input", "line.s16", "--output", "received")

    def spandsp(self) -> None:
        self.run(self.folder / "peer", "receive", "line.s16", self.rate, "long", "received")

    def ber(self, receive: Callable[[], None], line: Line, signal: Audio, snr_db: float) -> float:
        """Bytes that never come count as half wrong."""
        sigma = signal[SAMPLE_RATE:-SAMPLE_RATE].std() * 10 ** (-snr_db / 20)
        audio = np.concatenate([np.zeros(int(line.noise_before * SAMPLE_RATE)), signal])
        audio += np.random.default_rng(1).normal(0, sigma, len(audio))
        if line.mu_law:
            audio = companded(audio)
        np.round(audio).astype(np.int16).tofile(self.folder / "line.s16")
        (self.folder / "received").write_bytes(b"")
        receive()
        received = np.fromfile(self.folder / "received", np.uint8)[: len(self.data)]
        wrong = int(np.unpackbits(received ^ self.data[: len(received)]).sum())
        return (wrong + 4 * (len(self.data) - len(received))) / (8 * len(self.data))

    def threshold(self, receive: Callable[[], None], line: Line) -> str:
        signal = through(line, self.audio)
        low, high = SNR_RANGE
        while high - low > RESOLUTION_DB:
            middle = (low + high) / 2
            if self.ber(receive, line, signal, middle) <= TARGET_BER:
                high = middle
            else:
                low = middle
        return "never" if high == SNR_RANGE[1] else f"{high:.1f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = ROOT / "tests/command/v17.c"
        subprocess.run(["cc", "-O2", source, "-o", folder / "peer", "-lspandsp", "-lm"], check=True)
        calls = [Call(folder, rate) for rate in (14400, 9600)]
        table("Line", *[f"{call.rate}: {name}" for call in calls for name in ("trellink", "spandsp")])
        for line in LINES:
            cells = [call.threshold(receive, line) for call in calls for receive in (call.trellink, call.spandsp)]
            row(line.name, *cells)


if __name__ == "__main__":
    main()

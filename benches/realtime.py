"""Measures latency, idle cost, memory and sustained rates. With --radio, also a minute at 20 MS/s on pretend HackRFs."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from common import ROOT, TRELLINK, Event, event, row, table

CHANNEL = ["--cfo", "70k", "--clock-ppm", "40"]
# One frame of the default scheme: its cf32 bytes at two samples per symbol, and the bytes of a file that it holds.
FRAME_BYTES = 16 * 18_078
PIECE_BYTES = 4276


@dataclass
class Cost:
    summary: Event
    wall: float
    cpu: float
    megabytes: float


def cost(*arguments: object, stdin: IO[bytes] | None = None) -> Cost:
    with tempfile.NamedTemporaryFile("r") as usage:
        command = ["/usr/bin/time", "-qo", usage.name, "-f", "%e %U %S %M", TRELLINK, *map(str, arguments), "--json"]
        lines = subprocess.run(command, stdin=stdin, capture_output=True, check=False).stdout.splitlines()
        wall, user, system, kilobytes = map(float, usage.read().split())
    return Cost(json.loads(lines[-1]), wall, user + system, kilobytes / 1024)


def piped_cost(samples: Path, *flags: object) -> Cost:
    """The cost of `rx` on a pipe of ci8. Like a radio and unlike a file, that is not searched to its end."""
    with subprocess.Popen(["cat", samples], stdout=subprocess.PIPE) as source:
        return cost("rx", "--input", "-", "--format", "ci8", *flags, stdin=source.stdout)


def latencies(folder: Path, frames: int) -> list[float]:
    """Feeds rx through a pipe at 1 Msymbol/s, and times each frame from its last sample in to its bytes out."""
    (folder / "file").write_bytes(os.urandom(frames * PIECE_BYTES))
    samples = subprocess.check_output(
        [TRELLINK, "tx", "--input", folder / "file", "--output", "-"], stderr=subprocess.DEVNULL
    )
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [TRELLINK, "rx", "--input", "-", "--output", "-"], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    ) as receiver:
        assert receiver.stdin and receiver.stdout
        sink, source, chunk = receiver.stdin, receiver.stdout, 16_000
        start = time.monotonic() + 0.5

        def feed() -> None:
            for first in range(0, len(samples), chunk):
                time.sleep(max(0.0, start + (first + chunk) / 16e6 - time.monotonic()))
                sink.write(samples[first : first + chunk])
                sink.flush()
            sink.close()

        threading.Thread(target=feed).start()
        delays: list[float] = []
        while source.read(PIECE_BYTES):
            delays.append(time.monotonic() - start - (len(delays) + 1) * FRAME_BYTES / 16e6)
    return sorted(delays)


def radio(folder: Path, fault: str) -> Event:
    subprocess.run([ROOT / "tests/radio/build.sh", folder], check=True)
    pretend = {
        "SOAPY_SDR_ROOT": folder,
        "SOAPY_SDR_PLUGIN_PATH": folder / "modules",
        "LD_PRELOAD": folder / "libradios.so",
    }
    # In memory, so that a disk cannot hold the pretend radios up.
    cable = Path("/dev/shm") / folder.name
    air = {"AIR_FILE": cable, "AIR_CLOCK": "wall", "AIR_LOSS": 10, "AIR_PPM": 40, "AIR_DC": 0.1, "AIR_FAULT": fault}
    environment = os.environ | {key: str(value) for key, value in (pretend | air).items()}
    flags = ["--radio", "hackrf", "--frequency", "915M", "--sample-rate", "20M", "--symbol-rate", "4M", "--json"]
    with subprocess.Popen(
        [TRELLINK, "tx", *flags, "--duration", "62s"], env=environment, stdout=subprocess.PIPE
    ) as sender:
        time.sleep(1)
        received = subprocess.check_output([TRELLINK, "rx", *flags, "--duration", "60s"], env=environment)
        sent = sender.communicate()[0]
    cable.unlink()
    summary: Event = json.loads(received.splitlines()[-1])
    return summary | {"underflows": json.loads(sent.splitlines()[-1])["underflows"]}


def main(folder: Path) -> None:
    table("Quantity", "Measured")
    short, long = (cost("link", "--ebn0", 6, *CHANNEL, "--duration", seconds) for seconds in (40, 400))
    row("Speed of `link`, default scheme", f"{long.summary['symbols_per_second'] / 1e6:.0f} Msymbol/s")
    row("Peak memory of `link` for 40 and 400 Msymbol", f"{short.megabytes:.0f} and {long.megabytes:.0f} MB")
    costs = []
    for seconds in (10, 100):
        event("summary", "tx", "--output", folder / "x.ci16", "--ebn0", 6, *CHANNEL, "--duration", seconds)
        costs.append(cost("rx", "--input", folder / "x.ci16"))
    row(
        "Peak memory and time of `rx` on 10 and 100 Msymbol",
        f"{costs[0].megabytes:.0f} and {costs[1].megabytes:.0f} MB; {costs[0].cpu:.2f} and {costs[1].cpu:.2f} CPU s",
    )
    row("Load of `rx` at 61.44 MS/s, 2 samples per symbol", f"{costs[1].cpu / 100 * 30.72:.2f} of a core")
    delays = latencies(folder, 300)
    row(
        "Delay from a frame's last sample to its bits, 1 Msymbol/s",
        f"median {delays[len(delays) // 2] * 1e3:.0f} ms, most {delays[-1] * 1e3:.0f} ms",
    )
    (folder / "noise.ci8").write_bytes(os.urandom(200_000_000))
    noise = folder / "noise.ci8"
    shares = [piped_cost(noise, "--sample-rate", "20M", "--symbol-rate", rate).cpu / 5 for rate in ("1M", "10M")]
    row("Load of an unlocked `rx` at 20 MS/s, 1 and 10 Msymbol/s", f"{shares[0]:.2f} and {shares[1]:.2f} of a core")
    searched = cost("rx", "--input", noise, "--sample-rate", "20M")
    row("Time of `rx` to search a file of 100 million samples of noise", f"{searched.cpu:.0f} CPU s")
    paced = cost("link", "--ebn0", 6, "--symbol-rate", "100k", "--duration", "10s", "--realtime")
    row("Load of `link --realtime` at 100 ksymbol/s", f"{paced.cpu / paced.wall:.3f} of a core")
    ldpc = cost("link", "--scheme", "ldpc:1/2:pam4", "--ebn0", 3.8, *CHANNEL, "--duration", 40).summary
    row(
        "Speed of `link`, `ldpc:1/2:pam4` at 3.8 dB",
        f"{ldpc['symbols_per_second'] / 1e6:.1f} Msymbol/s, BER {ldpc['ber']:.0e}, {ldpc['frames_lost']} frames lost",
    )
    echoed = [
        cost("link", "--scheme", scheme, "--ebn0", 8, "--echo", "1:-10", "--duration", 10).summary["symbols_per_second"]
        for scheme in ("conv:7,5:pam4", "tcm:64:qam16")
    ]
    row(
        "Speed of `link` with an echo, default scheme and `tcm:64:qam16`",
        f"{echoed[0] / 1e6:.1f} and {echoed[1] / 1e6:.1f} Msymbol/s",
    )
    for fault, name in (
        [("", "pretend HackRFs"), ("bunch@1", "transfers four at a time")] if "--radio" in sys.argv else []
    ):
        counts = radio(folder, fault)
        row(
            f"Faults in 60 s at 20 MS/s, {name}",
            ", ".join(
                f"{counts[key]} {key.replace('_', ' ')}"
                for key in ("overflows", "underflows", "frames_lost", "bit_errors")
            ),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

"""Measures sustained rates, memory, latency, idle cost and the use of several cores. Needs Debian's time."""

import argparse
import json
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from common import ROOT, TRELLINK, Event, Failure, is_wanted, machine, record, row, table

CHANNEL = ["--cfo", "70k", "--clock-ppm", "40"]
# At this rate, a duration in seconds is a length in Msymbol.
RATES = ["--symbol-rate", "1M", "--sample-rate", "2M"]
SCALING_RUNS = 2
NOISE_SAMPLES = 100_000_000
# What must not depend on the number of threads.
COUNTS = ["bits", "bit_errors", "frames", "frames_lost"]
# One frame of the default scheme: its cf32 bytes at two samples per symbol, and the bytes of a file that it holds.
FRAME_BYTES = 16 * 18_078
PIECE_BYTES = 4276


@dataclass
class Cost:
    summary: Event
    wall: float
    cpu: float
    megabytes: float


@dataclass(frozen=True)
class SlowSignal:
    name: str
    flags: str
    megasymbols: int

    def record(self, folder: Path, megasymbols: int) -> Path:
        return record(folder / "signal.ci16", *self.flags.split(), *CHANNEL, "--duration", megasymbols)


LDPC = SlowSignal("`ldpc:1/2:psk4` at 0.8 dB", "--scheme ldpc:1/2:psk4 --ebn0 0.8", 50)
SLOW_SIGNALS = [
    LDPC,
    SlowSignal("`turbo:1/2:pam2` at 0.9 dB", "--scheme turbo:1/2:pam2 --ebn0 0.9", 25),
    SlowSignal("`tcm:256:psk8` at 5 dB", "--scheme tcm:256:psk8 --ebn0 5", 60),
    SlowSignal("Galileo's K=15 code at 1.5 dB", "--scheme conv:46321,51271,63667,70535:pam2 --ebn0 1.5", 8),
    SlowSignal("DVB-S2 `8psk:3/4` at an Es/N0 of 7.8 dB", "--framing dvbs2 --modcod 8psk:3/4 --pilots --esn0 7.8", 50),
]


def cost(*arguments: object, stdin: IO[bytes] | None = None, may_fail: bool = False) -> Cost:
    command = [TRELLINK, *map(str, arguments), "--json"]
    with tempfile.NamedTemporaryFile("r") as usage:
        timer = ["/usr/bin/time", "-qo", usage.name, "-f", "%e %U %S %M"]
        result = subprocess.run(timer + command, stdin=stdin, capture_output=True, text=True, check=False)
        wall, user, system, kilobytes = map(float, usage.read().split())
    if not result.stdout or (result.returncode and not may_fail):
        raise Failure(f"{' '.join(command)}\n{result.stderr}")
    return Cost(json.loads(result.stdout.splitlines()[-1]), wall, user + system, kilobytes / 1024)


def piped_cost(samples: Path, *flags: object) -> Cost:
    """The cost of `rx` on a pipe of ci8. Like a radio and unlike a file, that is not searched to its end."""
    with subprocess.Popen(["cat", samples], stdout=subprocess.PIPE) as source:
        return cost("rx", "--input", "-", "--format", "ci8", *flags, stdin=source.stdout, may_fail=True)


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


def link_speed(folder: Path) -> str:
    short = cost("link", "--ebn0", 6, *CHANNEL, "--duration", 20)
    long = cost("link", "--ebn0", 6, *CHANNEL, "--duration", 200)
    return f"{200 / long.wall:.0f} Msymbol/s; {short.megabytes:.0f} and {long.megabytes:.0f} MB"


def echo_speed(scheme: str, megasymbols: int, folder: Path) -> str:
    run = cost("link", "--scheme", scheme, "--ebn0", 8, "--echo", "1:-10", "--duration", megasymbols)
    errors = f"BER {run.summary['ber']:.1e}, {run.summary['frames_lost']} frames lost"
    return f"{megasymbols / run.cpu:.1f} Msymbol per CPU second, {errors}"


def receiver_load(folder: Path) -> str:
    recording = record(folder / "signal.ci16", "--ebn0", 6, *CHANNEL, "--duration", 100)
    short = cost("rx", "--input", recording, "--duration", 10)
    long = cost("rx", "--input", recording)
    return f"{long.cpu / 100 * 30.72:.2f} of a core; {short.megabytes:.0f} and {long.megabytes:.0f} MB"


def delay(folder: Path) -> str:
    delays = latencies(folder, 300)
    return f"median {delays[len(delays) // 2] * 1e3:.0f} ms, most {delays[-1] * 1e3:.0f} ms"


def write_noise(folder: Path) -> Path:
    noise = folder / "noise.ci8"
    noise.write_bytes(os.urandom(2 * NOISE_SAMPLES))
    return noise


def unlocked_load(folder: Path) -> str:
    noise = write_noise(folder)
    seconds = NOISE_SAMPLES / 20e6
    shares = [piped_cost(noise, "--sample-rate", "20M", "--symbol-rate", rate).cpu / seconds for rate in ("1M", "10M")]
    return f"{shares[0]:.2f} and {shares[1]:.2f} of a core"


def search_time(folder: Path) -> str:
    return f"{cost('rx', '--input', write_noise(folder), '--sample-rate', '20M', may_fail=True).cpu:.0f} CPU s"


def paced_load(folder: Path) -> str:
    paced = cost("link", "--ebn0", 6, "--symbol-rate", "100k", "--duration", "10s", "--realtime")
    return f"{paced.cpu / paced.wall:.3f} of a core"


def fastest_on(cores: set[int], *arguments: object) -> Cost:
    """The quickest of a few runs that may use only these cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        runs = [cost(*arguments) for _ in range(SCALING_RUNS)]
    finally:
        os.sched_setaffinity(0, allowed)
    return min(runs, key=lambda run: run.wall)


def threaded_speed(signal: SlowSignal, folder: Path) -> str:
    """By the wall's clock. On one core, the decoder starts no threads."""
    receive = ["rx", "--input", signal.record(folder, signal.megasymbols), *RATES]
    cores = os.sched_getaffinity(0)
    one = fastest_on({min(cores)}, *receive)
    every = fastest_on(cores, *receive)
    for key in COUNTS:
        if one.summary[key] != every.summary[key]:
            raise Failure(f"{signal.name}: {key} is {one.summary[key]} on one core, and {every.summary[key]} on all")
    rates = f"{signal.megasymbols / one.wall:.1f} and {signal.megasymbols / every.wall:.1f} Msymbol/s"
    return f"{rates}, {one.wall / every.wall:.2f}×; equal counts"


def threaded_memory(folder: Path) -> str:
    receive = ["rx", "--input", LDPC.record(folder, 40), *RATES]
    short = cost(*receive, "--duration", 4)
    long = cost(*receive)
    return f"{short.megabytes:.0f} and {long.megabytes:.0f} MB"


def radio_faults(fault: str, folder: Path) -> str:
    counts = radio(folder, fault)
    keys = ["overflows", "underflows", "frames_lost", "bit_errors"]
    return ", ".join(f"{counts[key]} {key.replace('_', ' ')}" for key in keys)


Rows = dict[str, Callable[[Path], str]]

ROWS: Rows = {
    "Speed of `link`, default scheme; peak memory for 20 and 200 Msymbol": link_speed,
    "Speed of `link` with an echo, default scheme": partial(echo_speed, "conv:7,5:pam4", 20),
    "Speed of `link` with an echo, `tcm:64:qam16`": partial(echo_speed, "tcm:64:qam16", 10),
    "Load of `rx` at 61.44 MS/s, 2 samples per symbol; peak memory for 10 and 100 Msymbol": receiver_load,
    "Delay from a frame's last sample to its bits, 1 Msymbol/s": delay,
    "Load of an unlocked `rx` at 20 MS/s, 1 and 10 Msymbol/s": unlocked_load,
    "Time of `rx` to search a file of 100 million samples of noise": search_time,
    "Load of `link --realtime` at 100 ksymbol/s": paced_load,
    **{
        f"Speed of `rx` on one core and on all cores, {signal.name}": partial(threaded_speed, signal)
        for signal in SLOW_SIGNALS
    },
    f"Peak memory of `rx` on all cores for 4 and 40 Msymbol, {LDPC.name}": threaded_memory,
}
RADIO_ROWS: Rows = {
    "Faults in 60 s at 20 MS/s, pretend HackRFs": partial(radio_faults, ""),
    "Faults in 60 s at 20 MS/s, transfers four at a time": partial(radio_faults, "bunch@1"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filters", nargs="*", metavar="TEXT", help="only the rows whose name holds one of these")
    parser.add_argument("--radio", action="store_true", help="add two minutes on pretend HackRFs; needs feature soapy")
    options = parser.parse_args()
    rows = ROWS | RADIO_ROWS if options.radio else ROWS
    names = [name for name in rows if is_wanted(name, options.filters)]
    if not names:
        parser.error(f"no row matches {options.filters}; try echo, cores, memory, delay or load")

    print(f"{machine()}.")
    table("Quantity", "Measured")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            row(name, rows[name](Path(folder)))


if __name__ == "__main__":
    main()

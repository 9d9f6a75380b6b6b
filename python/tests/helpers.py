"""What several test files need."""

import json
import math
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(sys.executable).with_name("trellink")
# Only a hang takes this many seconds.
HANG = 300


def command(line):
    return subprocess.run([COMMAND, *line.split()], capture_output=True, text=True, timeout=HANG, check=False)


def events(line, kind):
    done = command(line + " --json")
    assert done.returncode == 0, done.stderr
    return [event for event in map(json.loads, done.stdout.splitlines()) if event["event"] == kind]


def script(text):
    """Runs Python code in an interpreter of its own."""
    arguments = [sys.executable, "-c", "import numpy as np, trellink\n" + textwrap.dedent(text)]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=HANG, check=False)


def pam2_ber(ebn0_db):
    return math.erfc(math.sqrt(10 ** (ebn0_db / 10))) / 2


def is_count_of(errors, bits, ber):
    """Whether so many independent errors are within four deviations of this BER."""
    return abs(errors - ber * bits) < 4 * math.sqrt(ber * bits)


def random_bytes(count, seed=1):
    return np.random.default_rng(seed).bytes(count)


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def wrong_bits(first, second):
    return int(np.count_nonzero(bits_of(first) != bits_of(second)))


def noise(count, variance, seed=2):
    values = np.random.default_rng(seed).standard_normal(2 * count) * math.sqrt(variance / 2)
    return values.view(np.complex128)

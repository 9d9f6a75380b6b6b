"""Runs the release build of trellink for the scripts in this folder."""

import json
import os
import platform
import resource
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TRELLINK = os.environ.get("TRELLINK", str(ROOT / "target/release/trellink"))

Event = dict[str, Any]


class Failure(SystemExit):
    """A program failed, or gave a wrong answer. Unless it is caught, the script ends with its message."""


def events(kind: str, *arguments: object) -> list[Event]:
    command = [TRELLINK, *map(str, arguments), "--json"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise Failure(f"{' '.join(command)}\n{result.stderr}")
    return [event for event in map(json.loads, result.stdout.splitlines()) if event["event"] == kind]


def event(kind: str, *arguments: object) -> Event:
    return events(kind, *arguments)[-1]


def record(path: Path, *flags: object) -> Path:
    """Makes a recording, unless an earlier round has."""
    if not path.exists():
        event("summary", "tx", *flags, "--output", path)
        # Or the kernel would write it out while a program is being timed.
        with path.open() as file:
            os.fsync(file)
    return path


def children_seconds() -> float:
    """The processor time of all the child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def machine() -> str:
    """The processor, and the instruction set that trellink uses on it."""
    fields = {}
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        key, _, value = line.partition(":")
        fields[key.strip()] = value.strip()
    name = fields.get("model name", platform.machine())
    # A virtual machine may name only the brand.
    if "cpu family" in fields:
        name += f" (family {fields['cpu family']}, model {fields['model']})"
    instructions = event("bench", "bench", "--only", "sweep", "--duration", "1ms")["simd"]
    return f"{name}, {len(os.sched_getaffinity(0))} cores; trellink used {instructions}"


def is_wanted(name: str, filters: list[str]) -> bool:
    return not filters or any(text.lower() in name.lower() for text in filters)


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)

"""Runs the release build of trellink for the scripts in this folder."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TRELLINK = os.environ.get("TRELLINK", str(ROOT / "target/release/trellink"))

Event = dict[str, Any]


def events(kind: str, *arguments: object, simd: str = "") -> list[Event]:
    command = [TRELLINK, *map(str, arguments), "--json"]
    result = subprocess.run(
        command, capture_output=True, text=True, check=False, env=os.environ | {"TRELLINK_SIMD": simd}
    )
    if result.returncode:
        sys.exit(f"{' '.join(command)}\n{result.stderr}")
    return [event for event in map(json.loads, result.stdout.splitlines()) if event["event"] == kind]


def event(kind: str, *arguments: object) -> Event:
    return events(kind, *arguments)[-1]


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)

"""Builds and runs the peers that are programs in C or C++."""

import shutil
import subprocess
from pathlib import Path

from common import Failure, children_seconds


def require(compiler: str, header: str) -> None:
    if shutil.which(compiler) is None:
        raise ImportError(f"there is no {compiler}")
    search = [compiler, "-M", "-xc++" if compiler == "g++" else "-xc", "-"]
    if subprocess.run(search, input=f"#include <{header}>", capture_output=True, text=True, check=False).returncode:
        raise ImportError(f"there is no {header}")


def run(*words: object) -> tuple[str, float]:
    """A program's standard output, and its processor time."""
    command = [str(word) for word in words]
    before = children_seconds()
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise Failure(f"{' '.join(command)}\n{result.stderr}")
    return result.stdout, children_seconds() - before


def build(folder: Path, compiler: str, source: Path, *libraries: str) -> Path:
    """Compiles a program, unless an earlier round has."""
    program = folder / source.stem
    if not program.exists():
        run(compiler, "-O2", source, "-o", program, *libraries)
    return program

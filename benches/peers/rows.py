"""What a row of the table is, and what it must show to count."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from common import Failure

# A program that gets more than these shares of its bits wrong, or loses more of its frames, has not done the work.
WORKING_BER = 3e-3
WORKING_FER = 2e-2


@dataclass(frozen=True)
class Figure:
    per_cpu_second: float
    # None only for the yardstick.
    error_rate: float | None


@dataclass(frozen=True)
class Result:
    ours: Figure
    theirs: Figure
    # The level of noise that both had, in words.
    noise: str = ""


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    # Runs each program once. Its folder lasts for all the row's rounds, so that files need be made only once.
    measure: Callable[[Path], Result]
    unit: str = "bit"
    # BER, or for frames or packets FER or PER.
    errors: str = "BER"
    # The items in a second of live signal, if the rates are to be given as shares of a core too.
    live_rate: float | None = None

    def check(self, result: Result) -> None:
        limit = WORKING_BER if self.errors == "BER" else WORKING_FER
        for who, figure in [("trellink", result.ours), ("the peer", result.theirs)]:
            if figure.error_rate is not None and figure.error_rate > limit:
                raise Failure(f"{who} had a {self.errors} of {figure.error_rate:.1e}, so its speed does not count")


def at_ebn0(ebn0_db: float) -> str:
    return f"Eb/N0 {ebn0_db:g} dB"

"""Runs a subcommand on a thread of its own, and waits for it in short steps, between which Python handles signals."""

import contextlib
import json
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import FrameType
from typing import Any, TypeVar

from . import _native
from ._code_files import CodeFiles
from ._errors import RunError, warn
from ._flags import scalar_text, to_flags
from ._progress import Display, Showing, check_showing
from ._records import Record

Returned = TypeVar("Returned")

POLL_MILLISECONDS = 50
# A stopped call has this long to save its files. One that is stuck, as on a pipe that nobody opens, is left behind.
GRACE_SECONDS = 5
LOGGER = logging.getLogger("trellink")


def set_environment() -> None:
    """Keep the radios' drivers off the console, unless the user has said otherwise."""
    for name, value in _native.ENVIRONMENT:
        os.environ.setdefault(name, value)


def _die_quietly(number: int, _frame: FrameType | None) -> None:
    _native.silence_transmitters()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


@contextlib.contextmanager
def _guarding_transmitters() -> Iterator[None]:
    """Have a signal that would end the process turn the transmitters off first. Some radios would go on sending."""
    guarded = []
    if _native.HAS_RADIOS and threading.current_thread() is threading.main_thread():
        for name in ["SIGTERM", "SIGHUP", "SIGQUIT"]:
            number = getattr(signal, name, None)
            if number is not None and signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, _die_quietly)
                guarded.append(number)
    try:
        yield
    finally:
        for number in guarded:
            signal.signal(number, signal.SIG_DFL)


class Call:
    """A subcommand that has been started, and all that it has said so far."""

    def __init__(
        self,
        command: str,
        keywords: Mapping[str, object],
        operand: object = None,
        symbols: int = 0,
        payload: _native.Output | None = None,
    ) -> None:
        set_environment()
        self._code_files = CodeFiles()
        keywords = {**keywords, "scheme": self._code_files.name(keywords.get("scheme"))}
        operands = []
        if operand is not None:
            operands.append(scalar_text(operand, "end" if command == "sweep" else "flowgraph"))
        payload_path = None if payload is None else payload.path
        self.native = _native.Call(command, operands, to_flags(keywords), symbols, payload_path)
        self.events: list[dict[str, Any]] = []
        self.figures: list[_native.Figure] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._warnings_issued = 0

    def listen(self) -> None:
        """Take in what the subcommand has said since the last time."""
        for kind, content in self.native.take_messages():
            if kind == "event":
                self.events.append(json.loads(content, object_hook=Record))
            elif kind == "figure":
                self.figures.append(content)
            elif kind == "warning":
                self.warnings.append(content)
            else:
                self.notes.append(content)
                LOGGER.info("%s", content)

    def issue_warnings(self) -> None:
        """Issue each warning that has been taken in, once."""
        while self._warnings_issued < len(self.warnings):
            self._warnings_issued += 1
            warn(self.warnings[self._warnings_issued - 1])

    def named(self, *names: str) -> Sequence[dict[str, Any]]:
        """Give the events of these kinds."""
        return [event for event in self.events if event["event"] in names]

    def stop(self) -> None:
        """Stop the subcommand, and give it time to turn its radios off and to complete its files."""
        self.native.stop()
        deadline = time.monotonic() + GRACE_SECONDS
        try:
            while not self.native.wait(POLL_MILLISECONDS):
                # A sweep over radios goes on after its first stop, to its ideal curves, and is waited for.
                if time.monotonic() > deadline and not self.native.goes_on():
                    break
        except KeyboardInterrupt:
            self.native.stop()
            self.native.wait(1000 * GRACE_SECONDS)
        self.listen()

    def _wait(self, progress: Showing) -> None:
        with Display(progress) as display, _guarding_transmitters():
            try:
                while not self.native.wait(POLL_MILLISECONDS):
                    self.listen()
                    if display.is_due():
                        display.show(*self.native.progress())
            except BaseException:
                self.stop()
                raise
        self.listen()

    def finish(self, progress: Showing, gather: Callable[["Call"], Returned]) -> Returned:
        """Wait for the end, and return what `gather` makes of the events. An exception carries that as `result`."""
        try:
            self._wait(progress)
            self._check()
        except (KeyboardInterrupt, RunError) as exception:
            vars(exception)["result"] = gather(self) if self.events else None
            raise
        finally:
            self.native.stop()
        result = gather(self)
        self.issue_warnings()
        return result

    def finish_quietly(self) -> None:
        """Wait for the end, and raise what it failed with. Its progress, its events and its warnings are dropped."""
        self._wait(progress=False)
        self._check()

    def has_failed(self) -> bool:
        """Say whether `finish` would raise an exception, for a subcommand that has ended."""
        try:
            self.native.check()
        except (ValueError, RuntimeError):
            return not self.native.only_lacks_lock()
        return False

    def _check(self) -> None:
        try:
            self.native.check()
        except RuntimeError as failure:
            # No lock is a measurement too, and must not end a loop over levels.
            if self.has_failed():
                raise RunError(str(failure)) from None
            self.warnings.append(str(failure))


def start(
    command: str,
    keywords: Mapping[str, object],
    progress: Showing,
    operand: object = None,
    symbols: int = 0,
    payload: _native.Output | None = None,
) -> Call:
    """Start a subcommand for a user, once the arguments that it does not see itself have been checked."""
    check_showing(progress)
    if keywords.get("print") is not None:
        raise ValueError("--print is for the command's console; remove it")
    for name in ["output", "record"]:
        value = keywords.get(name)
        if isinstance(value, str) and value == "-":
            raise ValueError(f"--{name} - is for the command's pipes; name a file, or leave it out")
    return Call(command, keywords, operand, symbols, payload)

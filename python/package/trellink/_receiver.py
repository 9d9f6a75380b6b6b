"""A receiver that is fed chunk by chunk."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING

from . import _native
from ._arrays import Data, Samples, as_count
from ._calls import POLL_MILLISECONDS, Call, start
from ._flags import refuse_both
from ._modem import RECEIVED_SYMBOLS, Name, result_of
from ._records import Record
from ._results import Result, Status
from ._sources import stored_samples

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import ReceiveFlags


class Receiver:
    """The receiver of `receive`, for samples that come a chunk at a time. The chunks may be of any size.

    It works as `trellink rx` does on a pipe, on threads of its own. So what it has given lags what it has been fed: by
    its search for the signal at the start, and then by its buffers. `finish` brings out the rest.

    Example:
        receiver = Receiver(sample_rate=4e6)
        for chunk in chunks:
            receiver.feed(chunk)
            print(receiver.status.ber)
        result = receiver.finish()
    """

    def __init__(
        self,
        *,
        flowgraph: Name | None = None,
        keep_symbols: float = RECEIVED_SYMBOLS,
        **flags: Unpack[ReceiveFlags],
    ) -> None:
        """Check the settings, and wait for samples.

        Args:
            flowgraph: A TOML file of settings, or a built-in one's name. The flags override it.
            keep_symbols: The most symbols that wait for `read_symbols`, which warns if any have been left out.
            **flags: The flags of `rx`. With `symbol_rate` and `framing`, there is less to search for.
        """
        self._keywords: dict[str, object] = dict(flags)
        refuse_both(self._keywords, "input", "a Receiver's feed")
        refuse_both(self._keywords, "radio", "a Receiver's feed")
        self._flowgraph = flowgraph
        self._keep_symbols = as_count(keep_symbols, "keep_symbols")
        self._payload = _native.Output("bin", seekable=False)
        self._symbols_left_out = 0
        self._is_closed = False
        self._process = os.getpid()
        self._result: Result | None = None
        self._check_settings()
        self._start("cf32")
        self._has_samples = False

    def _check_settings(self) -> None:
        """A run looks at its samples before it checks its settings against each other, but `--print` does not wait."""
        idle = _native.Feed("cf32")
        keywords = {**self._keywords, "input": idle.path, "print": "toml"}
        call = Call("rx", keywords, self._flowgraph)
        idle.end()
        # The run itself will give any warnings.
        call.finish_quietly()

    def _start(self, extension: str) -> None:
        self._extension = extension
        self._feed = _native.Feed(extension)
        keywords = {**self._keywords, "input": self._feed.path}
        self._call = start("rx", keywords, False, self._flowgraph, self._keep_symbols, self._payload)

    def _check_process(self) -> None:
        if os.getpid() != self._process:
            raise ValueError("this Receiver's threads are in another process; make a Receiver in each worker")

    def __enter__(self) -> Receiver:
        """Give the receiver, which is closed at the end of the `with` block. Call `finish` within it."""
        return self

    def __exit__(self, *exception: object) -> None:
        """Close the receiver."""
        self.close()

    def feed(self, samples: Data) -> None:
        """Hand over the next samples. The array has been read when this returns, and may be used again.

        Once the run `has_ended`, they are passed over.

        Raises:
            RunError: The run has failed.
        """
        self._check_process()
        if self._is_closed:
            raise ValueError("this Receiver has finished; make a new one")
        stored, extension = stored_samples(samples, self._keywords)
        if stored.size == 0:
            return
        if extension != self._extension and self._has_samples:
            raise ValueError("real and complex samples cannot follow each other; give every chunk the same type")
        if extension != self._extension:
            self._call.stop()
            self._start(extension)
        self._has_samples = True
        try:
            self._feed.offer(stored)
            while not self.has_ended and not self._feed.is_taken(POLL_MILLISECONDS):
                pass
        except BaseException:
            self.close()
            raise
        if self.has_ended:
            self._feed.end()
            if self._call.has_failed():
                self.finish()
        self._call.listen()
        self._call.issue_warnings()

    @property
    def has_ended(self) -> bool:
        """Whether the run is over, as it is once it has its `bits`, its `duration` or all of a repeated file."""
        return self._call.native.wait(0)

    @property
    def status(self) -> Status:
        """The figures so far."""
        return Status(json.loads(self._call.native.status(), object_hook=Record))

    def read(self) -> bytes:
        """Take the payload that has arrived since the last `read`. What was lost is left out, as from a pipe."""
        return self._payload.take().tobytes()

    def read_symbols(self) -> Samples:
        """Take the symbols that have been recovered since the last `read_symbols`."""
        symbols, left_out = self._call.native.take_symbols()
        if left_out > self._symbols_left_out:
            self._symbols_left_out = left_out
            self._call.warnings.append("Symbols were left out; call read_symbols more often, or raise keep_symbols.")
            self._call.issue_warnings()
        return symbols

    def finish(self) -> Result:
        """End the signal, and give the run's figures. Its `data` and `symbols` are those that have not been read.

        Raises:
            RunError: Part of a file is missing, or the BER is over `max_ber`.
        """
        self._check_process()
        if self._result is not None:
            return self._result
        if self._is_closed:
            raise ValueError("this Receiver was closed, interrupted or has failed; call finish once, before close")
        self._is_closed = True
        self._feed.end()
        self._result = self._call.finish(False, lambda call: result_of(call, self._payload))
        return self._result

    def close(self) -> None:
        """Stop at once, without waiting for the figures. After `finish` it does nothing."""
        self._is_closed = True
        self._call.native.stop()
        self._feed.end()
        self._call.stop()

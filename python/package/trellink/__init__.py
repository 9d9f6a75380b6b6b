"""A software modem and BER laboratory for coded modulation.

======================================  ===========================================================
To                                      Use
======================================  ===========================================================
Encode and decode arrays                `Scheme`, and `schemes` for the names
Measure a BER curve, or analyse a code  `sweep`, `analyze`
Make a signal, and receive one          `transmit`, `channel`, `receive`, `Receiver`, `link`, `run`
See what is in a band                   `scan`
Work with LLRs                          `Constellation`, `BinaryCode`, `Scheme.decode_from_llrs`
Code an endless stream                  `StreamEncoder`, `StreamDecoder`
======================================  ===========================================================

Keyword arguments are the flags of the `trellink` command, with underscores; `flags` lists them. Results have its JSON
keys as attributes. A mistake raises `ValueError`, a run that fails raises `RunError`, and a doubtful figure comes with
a `ResultWarning`.
"""

from . import _native
from ._channel import channel
from ._errors import ResultWarning, RunError
from ._help import flags
from ._laboratory import analyze, scan, schemes, sweep
from ._modem import link, receive, run, transmit
from ._plot import Plot
from ._progress import Progress
from ._receiver import Receiver
from ._records import Record, Table
from ._results import Analysis, Gain, Point, Points, Result, Signal, Signals, Status
from ._scheme import Scheme
from ._soft import BinaryCode, Constellation, Decoded
from ._streams import StreamDecoder, StreamEncoder

__version__: str = _native.VERSION
__all__ = [
    "Analysis",
    "BinaryCode",
    "Constellation",
    "Decoded",
    "Gain",
    "Plot",
    "Point",
    "Points",
    "Progress",
    "Receiver",
    "Record",
    "Result",
    "ResultWarning",
    "RunError",
    "Scheme",
    "Signal",
    "Signals",
    "Status",
    "StreamDecoder",
    "StreamEncoder",
    "Table",
    "analyze",
    "channel",
    "flags",
    "link",
    "receive",
    "run",
    "scan",
    "schemes",
    "sweep",
    "transmit",
]

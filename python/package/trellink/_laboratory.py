"""BER curves, the analysis of codes, and the survey of a band."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, overload

from ._calls import Call, start
from ._flags import Setting, is_list
from ._plot import Sketch
from ._progress import Showing
from ._records import Record, Table
from ._results import Analysis, Gain, Point, Points, Signal, Signals
from ._scheme import Scheme
from ._sources import Source, set_input

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import AnalyzeFlags, ScanFlags, SweepFlags

OneScheme = str | os.PathLike[str] | Scheme


def _last_sketch(call: Call) -> Sketch:
    return Sketch(call.figures[-1] if call.figures else None)


def _points_of(call: Call) -> Points:
    points = Points(map(Point, call.named("point", "goodput")), _last_sketch(call))
    points.gains.extend(map(Gain, call.named("gain")))
    points.losses.extend(map(Record, call.named("loss")))
    return points


def sweep(
    scheme: OneScheme | Iterable[OneScheme] | None = None,
    ebn0: Setting = None,
    *,
    end: str | None = None,
    progress: Showing = None,
    **flags: Unpack[SweepFlags],
) -> Points:
    """Measure BER curves on all cores, as `trellink sweep` does.

    Where two points beside the target BER lie too far apart to read the gain off, it adds more; `no_refine=True` stops
    that. On Ctrl-C, the `KeyboardInterrupt` has the points so far as its `result`.

    Example:
        points = sweep(["conv:7,5:pam4", "tcm:64:pam4"], ebn0=numpy.arange(3, 8, 0.5), bits=1e7)

    Args:
        scheme: A name, a code file or a `Scheme`, or a list of them.
        ebn0: In dB: one value, a list or an array, or "FROM:STEP:TO".
        end: "tx" or "rx", to be one end of a sweep over radios.
        progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        **flags: The flags of `sweep`, such as `bits`, `errors`, `decision`, `waveform`, `fading`, `output` and `resume`.
            `set` takes a dict of a link's channel keys.
    """
    keywords = {**flags, "scheme": scheme, "ebn0": ebn0}
    return start("sweep", keywords, progress, end).finish(progress, _points_of)


def _analyses_of(call: Call) -> Table[Analysis]:
    analyses = Table(map(Analysis, call.named("analysis")))
    for analysis, figure in zip(analyses, call.figures, strict=False):
        analysis._sketch = Sketch(figure)
    return analyses


# A string is iterable too, but the first form takes it.
@overload
def analyze(  # type: ignore[overload-overlap]
    scheme: OneScheme | None = None, *, progress: Showing = None, **flags: Unpack[AnalyzeFlags]
) -> Analysis: ...


@overload
def analyze(
    scheme: Iterable[OneScheme], *, progress: Showing = None, **flags: Unpack[AnalyzeFlags]
) -> Table[Analysis]: ...


def analyze(
    scheme: OneScheme | Iterable[OneScheme] | None = None, *, progress: Showing = None, **flags: Unpack[AnalyzeFlags]
) -> Analysis | Table[Analysis]:
    """Work out a scheme's distances, bounds and capacity, as `trellink analyze` does.

    Example:
        best = analyze(search=True, states=16, constellation="psk8")
        scheme = Scheme.from_toml(best.code_file)

    Args:
        scheme: A name, a code file or a `Scheme`. A list of them gives a list.
        progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        **flags: The flags of `analyze`, such as `search`, `states` and `constellation`.
    """
    analyses = start("analyze", {**flags, "scheme": scheme}, progress).finish(progress, _analyses_of)
    if is_list(scheme):
        return analyses
    return analyses[0]


def _signals_of(call: Call) -> Signals:
    signals = Signals(map(Signal, call.named("signal")), _last_sketch(call))
    signals.tones.extend(map(Record, call.named("tone")))
    return signals


def scan(samples: Source = None, *, progress: Showing = None, **flags: Unpack[ScanFlags]) -> Signals:
    """List the signals in a band, as `trellink scan` does.

    Example:
        signals = scan(samples, sample_rate=8e6)

    Args:
        samples: Complex or real samples, or the name of a recording. Leave it out for a `radio`.
        progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        **flags: The flags of `scan`, such as `sample_rate` and `duration`.
    """
    keywords: dict[str, object] = dict(flags)
    _file = set_input(samples, keywords)
    return start("scan", keywords, progress).finish(progress, _signals_of)


def schemes() -> Table[Record]:
    """List the usual schemes, each with its name as `scheme`, and its `bits_per_symbol`."""
    return start("schemes", {}, False).finish(False, lambda call: Table(map(Record, call.events)))

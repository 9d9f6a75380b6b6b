"""The transmitter, the receiver, and both together."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Data, as_bytes, as_count, as_symbols
from ._calls import Call, start
from ._flags import refuse_both, scalar_text
from ._progress import Showing
from ._results import Result
from ._sources import Source, set_input, stored_type

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import LinkFlags, ReceiveFlags, RunFlags, TransmitFlags

Name = str | os.PathLike[str]

# The symbols that are kept unless the caller says otherwise: 128 MiB of them, or enough for a look.
RECEIVED_SYMBOLS = 1 << 24
LINK_SYMBOLS = 1 << 16
# No format packs more bits than this into the 4 GiB that an array may have.
MOST_BITS_IN_AN_ARRAY = 1 << 35


def result_of(call: Call, payload: _native.Output | None) -> Result:
    """Gather a run's summary and its arrays."""
    result = Result()
    for summary in call.named("summary"):
        result.update(summary)
    result.symbols, left_out = call.native.take_symbols()
    result.data = b"" if payload is None else payload.take().tobytes()
    result.frame_data = [bytes.fromhex(frame["hex"]) for frame in call.named("frame")]
    result.notes = call.notes
    # A bare demodulator, the only one to count its symbols, gives nothing else.
    if "symbols" in result and left_out > 0 and result.symbols.size > 0:
        call.warnings.append(f"{left_out} symbols are left out; raise keep_symbols, or give output a file.")
    for warning in call.warnings:
        if warning not in result.setdefault("warnings", []):
            result.warnings.append(warning)
    return result


def _set_data(data: Data | None, keywords: dict[str, object]) -> _native.Input | None:
    """Make the data the `input` flag, as a file in memory which must be kept until the call ends."""
    if data is None:
        return None
    refuse_both(keywords, "input", "data")
    if isinstance(data, str):
        raise ValueError("data is text; give bytes, as from .encode(), or name a scheme= or an input= file")
    if keywords.get("framing") == "none" and np.iscomplexobj(data):
        file = _native.Input(as_symbols(data, "data").view(np.uint8), "cf32")
    else:
        file = _native.Input(as_bytes(data, "data"), "bin")
    keywords["input"] = file.path
    return file


def _samples_of(call: Call, output: _native.Output, stored_format: object) -> NDArray[Any]:
    stored = output.take()
    if stored_format is not None:
        return stored.view(stored_type(stored_format))
    samples = stored.view(np.complex64)
    if call.native.has_real_samples():
        return samples.real.copy()
    return samples


@overload
def transmit(
    data: Data | None = None,
    *,
    flowgraph: None = None,
    output: None = None,
    radio: None = None,
    progress: Showing = None,
    **flags: Unpack[TransmitFlags],
) -> NDArray[Any]: ...


@overload
def transmit(
    data: Data | None = None,
    *,
    flowgraph: None = None,
    output: Name | None = None,
    radio: Name | None = None,
    progress: Showing = None,
    **flags: Unpack[TransmitFlags],
) -> Result: ...


@overload
def transmit(
    data: Data | None = None,
    *,
    flowgraph: Name,
    output: Name | None = None,
    radio: Name | None = None,
    progress: Showing = None,
    **flags: Unpack[TransmitFlags],
) -> Any: ...


def transmit(
    data: Data | None = None,
    *,
    flowgraph: Name | None = None,
    output: Name | None = None,
    radio: Name | None = None,
    progress: Showing = None,
    **flags: Unpack[TransmitFlags],
) -> NDArray[Any] | Result:
    """Make a signal, as `trellink tx` does.

    Example:
        samples = transmit(scheme="tcm:8:psk8", bits=1e6, sample_rate=4e6)

    Args:
        data: The bytes to send in place of the test pattern. With `framing="none"`, complex symbols will do.
        flowgraph: A TOML file of settings, or a built-in one's name. The flags override it.
        output: A recording to write, in place of an array.
        radio: The profile of a radio to send on, in place of an array.
        progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        **flags: The flags of `tx`, such as `scheme`, `bits`, `symbol_rate`, `sample_rate` and `framing`. Those of the
            channel, such as `ebn0` and `cfo`, impair the signal. With no limit it sends 1e7 bits.

    Returns:
        The samples, up to 4 GiB of them: complex64, or float32 for audio and `baseband`. With a `format`, they are as a
        file would hold them, as for "ci16" I and Q in turn. With an `output` or a `radio`, here or in the
        flowgraph, it returns the run's `Result`.
    """
    keywords: dict[str, object] = {**flags, "output": output, "radio": radio}
    _file = _set_data(data, keywords)
    has_own_sink = flowgraph is not None and _native.has_sink(scalar_text(flowgraph, "flowgraph"))
    if output is not None or radio is not None or has_own_sink:
        return start("tx", keywords, progress, flowgraph).finish(progress, lambda call: result_of(call, None))
    bits = keywords.get("bits")
    if isinstance(bits, int | float) and bits > MOST_BITS_IN_AN_ARRAY and data is None:
        raise ValueError(f"bits is {bits:g}, which is over the limit of 4 GiB for an array; give output a file")
    stored_format = keywords.get("format")
    samples = _native.Output("cf32" if stored_format is None else "raw", seekable=True)
    keywords["output"] = samples.path
    call = start("tx", keywords, progress, flowgraph)
    return call.finish(progress, lambda call: _samples_of(call, samples, stored_format))


def receive(
    samples: Source = None,
    *,
    flowgraph: Name | None = None,
    keep_symbols: float = RECEIVED_SYMBOLS,
    progress: Showing = None,
    **flags: Unpack[ReceiveFlags],
) -> Result:
    """Receive a signal and count its errors, as `trellink rx` does.

    It finds the carrier, the symbol rate, the air format and the scheme. With no lock, `ber` is `None`, and a warning
    says what to try.

    Example:
        result = receive(samples, sample_rate=4e6)

    Args:
        samples: Complex or real samples, or the name of a recording. With a `format`, such as "ci16", they are a
            file's bytes, or its values, as I and Q in turn. Leave it out for a `radio`.
        flowgraph: A TOML file of settings, or a built-in one's name. The flags override it.
        keep_symbols: The most symbols for `Result.symbols`, from the first on.
        progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        **flags: The flags of `rx`, such as `sample_rate`, `symbol_rate`, `carrier` and `framing`.

    Raises:
        RunError: Part of a file is missing, or the BER is over `max_ber`.
    """
    keywords: dict[str, object] = dict(flags)
    _file = set_input(samples, keywords)
    payload = _native.Output("bin", seekable=True)
    call = start("rx", keywords, progress, flowgraph, as_count(keep_symbols, "keep_symbols"), payload)
    return call.finish(progress, lambda call: result_of(call, payload))


def link(
    flowgraph: Name | None = None,
    *,
    data: Data | None = None,
    keep_symbols: float = LINK_SYMBOLS,
    progress: Showing = None,
    **flags: Unpack[LinkFlags],
) -> Result:
    """Run a transmitter and a receiver over a simulated channel or radios, as `trellink link` does.

    With no `bits`, `duration` or `data` it runs until Ctrl-C, and the `KeyboardInterrupt` has the `result`.

    Example:
        result = link(scheme="tcm:8:psk8", ebn0=6, cfo=70e3, bits=1e7)

    Args:
        flowgraph: A TOML file of settings, or a built-in one's name. The flags override it.
        data: The bytes to send in place of the test pattern. They arrive as `Result.data`.
        keep_symbols: The most symbols for `Result.symbols`, from the first on. A two-way link keeps none.
        progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        **flags: The flags of `link`, such as `scheme`, `ebn0`, `bits`, `fading`, `adaptive` and `framing`.

    Raises:
        RunError: The data did not all arrive, or the BER is over `max_ber`.
    """
    if isinstance(flowgraph, str) and ":" in flowgraph and not os.path.exists(flowgraph):
        raise ValueError(f"there is no flowgraph {flowgraph!r}; for a scheme, give scheme={flowgraph!r}")
    keywords: dict[str, object] = dict(flags)
    _file = _set_data(data, keywords)
    payload = _native.Output("bin", seekable=True)
    has_payload = keywords.get("input") is not None and keywords.get("framing") != "none"
    if has_payload and keywords.get("output") is None:
        keywords["output"] = payload.path
    call = start("link", keywords, progress, flowgraph, as_count(keep_symbols, "keep_symbols"))
    return call.finish(progress, lambda call: result_of(call, payload))


def run(flowgraph: Name, *, progress: Showing = None, **flags: Unpack[RunFlags]) -> Result:
    """Run a graph of blocks, as `trellink run` does.

    Example:
        result = run("thesis", ebn0=6, set={"channel.cfo": 7e3})

    Args:
        flowgraph: A TOML file of blocks, or a built-in graph's name.
        progress: False shows nothing, True shows it even off a terminal, and a function is given each `Progress`.
        **flags: The flags of `run`. `set` takes a dict from "BLOCK.KEY" to its value.
    """
    call = start("run", flags, progress, flowgraph, LINK_SYMBOLS)
    return call.finish(progress, lambda call: result_of(call, None))

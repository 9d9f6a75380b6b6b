"""Where a receiver's samples come from: an array, a file or a radio."""

import os
import re
from typing import TypeAlias

import numpy as np

from . import _native
from ._arrays import Bytes, Data, as_samples, as_stored
from ._flags import refuse_both

Source: TypeAlias = Data | str | os.PathLike[str] | None

# The name of a format of samples in SigMF, such as ci16_le.
SIGMF_FORMAT = re.compile(r"(?P<field>[cr])(?P<kind>[fiu])(?P<bits>8|16|32|64)(?P<order>_le|_be)?")


def stored_type(stored_format: object) -> str:
    """Give the numpy type of a format's values. numpy has no complex integers, and anything else is bytes."""
    parts = SIGMF_FORMAT.fullmatch(_native.sample_format(str(stored_format)) or "")
    if parts is None:
        return "u1"
    order = ">" if parts["order"] == "_be" else "<"
    size = int(parts["bits"]) // 8
    if parts["field"] == "c" and parts["kind"] == "f":
        return f"{order}c{2 * size}"
    return f"{order}{parts['kind']}{size}"


def stored_samples(samples: Data, keywords: dict[str, object]) -> tuple[Bytes, str]:
    """Give the bytes of an array of samples, and the extension that says what they are."""
    if keywords.get("format") is not None:
        return as_stored(samples, "samples", np.dtype(stored_type(keywords["format"]))), "raw"
    if isinstance(samples, bytes | bytearray):
        raise ValueError("samples is bytes; give their format too, such as cf32, ci16, ci8 or cu8")
    array = as_samples(samples, "samples")
    extension = "cf32" if np.iscomplexobj(array) else "f32"
    return array.view(np.uint8), extension


def set_input(samples: Source, keywords: dict[str, object]) -> _native.Input | None:
    """Make the samples the `input` flag. An array becomes a file in memory, which must be kept until the call ends."""
    if samples is None:
        return None
    refuse_both(keywords, "input", "samples")
    if isinstance(samples, str | os.PathLike):
        keywords["input"] = samples
        return None
    file = _native.Input(*stored_samples(samples, keywords))
    keywords["input"] = file.path
    return file

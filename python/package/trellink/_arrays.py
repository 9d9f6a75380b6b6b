"""Brings what users give to the types and the layout that the compiled half takes.

An array that already has them is passed as it is. Any other is converted, unless that would lose something.
"""

import math
import numbers
import reprlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Samples: TypeAlias = NDArray[np.complex64]
Floats: TypeAlias = NDArray[np.float32]
Bytes: TypeAlias = NDArray[np.uint8]
Data: TypeAlias = bytes | bytearray | memoryview | ArrayLike

# The most items in an array that an encoder or a decoder makes: 4 GiB of symbols.
MAX_ITEMS = 1 << 29
# Integers of up to this size are samples from a converter. Larger ones are only numbers.
WIDEST_CONVERTER_BYTES = 2


def _vector(given: object, name: str) -> NDArray[Any]:
    """Give the numbers as one row. A single row or column of a matrix will do."""
    if np.ma.is_masked(given):
        raise ValueError(f"{name} has masked items; fill them, as with .filled(0)")
    try:
        array = np.asarray(given)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} is not an array of numbers ({error}); give one") from None
    if array.dtype.kind not in "biufc" or array.ndim == 0:
        raise ValueError(f"{name} is {reprlib.repr(given)}; give an array of numbers")
    if array.size not in array.shape and array.size > 0:
        raise ValueError(f"{name} has the shape {array.shape}; give one dimension, and I and Q as I + 1j * Q")
    return array.reshape(-1)


def _packed(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED"])


def as_symbols(given: ArrayLike, name: str) -> Samples:
    """Give real or complex numbers as complex64."""
    return _packed(_vector(given, name), np.complex64)


def as_samples(given: ArrayLike, name: str) -> Samples | Floats:
    """Give complex samples as complex64, and real ones as float32. Integers of 8 or 16 bits get full scale at 1."""
    array = _vector(given, name)
    if array.dtype.kind == "c":
        return _packed(array, np.complex64)
    if array.dtype.kind in "iu" and array.dtype.itemsize <= WIDEST_CONVERTER_BYTES:
        full_scale = 2 ** (8 * array.dtype.itemsize - 1)
        samples = array.astype(np.float32)
        if array.dtype.kind == "u":
            samples -= full_scale
        samples /= full_scale
        return samples
    return _packed(array, np.float32)


def as_llrs(given: ArrayLike, name: str) -> Floats:
    """Give real numbers as float32."""
    array = _vector(given, name)
    if array.dtype.kind in "cbu":
        raise ValueError(f"{name} holds {array.dtype}; give signed real numbers, ln P(0)/P(1)")
    # An LLR too large for a float32 rightly becomes infinite.
    with np.errstate(over="ignore"):
        return _packed(array, np.float32)


def _whole_numbers(array: NDArray[Any], name: str, most: int) -> Bytes:
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex; give whole numbers from 0 to {most}")
    is_whole = array.dtype.kind != "f" or np.array_equal(array, np.round(array))
    if array.size > 0 and not (is_whole and 0 <= array.min() and array.max() <= most):
        is_wrong = ~np.isin(array, np.arange(most + 1))
        place = int(np.argmax(is_wrong))
        raise ValueError(f"{name}[{place}] is {array[place]}; give whole numbers from 0 to {most}")
    return _packed(array, np.uint8)


def _from_buffer(given: object) -> object:
    if isinstance(given, bytes | bytearray):
        return np.frombuffer(given, np.uint8)
    return given


def as_bytes(given: Data, name: str) -> Bytes:
    """Give bytes, or numbers from 0 to 255, as uint8."""
    if isinstance(given, str):
        raise ValueError(f"{name} is the text {reprlib.repr(given)}; give bytes, as from .encode()")
    array = _vector(_from_buffer(given), name)
    if array.dtype.kind == "b":
        raise ValueError(f"{name} holds single bits; give bytes, as from numpy.packbits")
    if array.dtype == np.uint8:
        return _packed(array, np.uint8)
    return _whole_numbers(array, name, 255)


def as_bits(given: ArrayLike, name: str) -> Bytes:
    """Give zeros and ones as uint8."""
    return _whole_numbers(_vector(_from_buffer(given), name), name, 1)


def as_stored(given: Data, name: str, dtype: np.dtype[Any]) -> Bytes:
    """Give the bytes of a file whose values have this type. Bytes are taken as they are, and numbers are converted."""
    array = _vector(_from_buffer(given), name)
    if array.dtype == np.uint8:
        return _packed(array, np.uint8)
    if array.dtype.kind == "f" and dtype.kind == "c":
        # They are I and Q in turn.
        dtype = np.zeros(0, dtype).real.dtype
    if dtype.kind in "iu" and array.dtype.kind in "biu":
        limits = np.iinfo(dtype)
        fits = array.size == 0 or (limits.min <= array.min() and array.max() <= limits.max)
    else:
        fits = array.dtype.kind == dtype.kind
    if not fits:
        raise ValueError(
            f"{name} holds {array.dtype}, which does not fit the format's {dtype}; change or remove format"
        )
    return _packed(array, dtype).view(np.uint8)


def empty(count: int, dtype: DTypeLike, things: str) -> NDArray[Any]:
    """Make an array for the compiled half to fill."""
    if count > MAX_ITEMS:
        raise ValueError(f"{count} {things} are over the limit of {MAX_ITEMS}; work in shorter frames")
    return np.empty(count, dtype)


def as_number(given: object, name: str) -> float:
    """Check that a setting is one real, finite number, which is not negative."""
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not 0 <= float(given) < math.inf:
        raise ValueError(f"{name} is {reprlib.repr(given)}; give a number, 0 or more")
    return float(given)


def as_count(given: object, name: str) -> int:
    """Check that a setting is a whole number, which may be written as 1e6, up to the limit on arrays."""
    number = as_number(given, name)
    if not number.is_integer() or number > MAX_ITEMS:
        raise ValueError(f"{name} is {given}; give a whole number from 0 to {MAX_ITEMS}")
    return int(number)


def as_text(given: object, name: str) -> str:
    """Check that a setting is a string."""
    if not isinstance(given, str):
        raise ValueError(f"{name} is {reprlib.repr(given)}; give a string")
    return given

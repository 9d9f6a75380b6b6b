"""libfec's Viterbi and Reed-Solomon decoders. On x86-64, Debian builds only its portable C."""

import ctypes
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from . import ours, signals
from .rows import Figure, Result, Row, at_ebn0

LIBFEC = ctypes.CDLL("libfec.so.0")

FRAME_BITS = 8192
RS_LENGTH = 255
RS_DATA_BYTES = 223
RS_WORDS = 30_000
RS_WRONG_BYTES = 8


@dataclass(frozen=True)
class Viterbi:
    name: str
    scheme: str
    # As in fec.h, with the newest bit lowest.
    polynomials: tuple[int, ...]
    frames: int
    amplitude: float = signals.SOFT_AMPLITUDE

    def constraint_length(self) -> int:
        return max(self.polynomials).bit_length()


CASSINI = (0o42631, 0o47245, 0o56507, 0o73363, 0o77267, 0o64537)
K7 = Viterbi("viterbi27", "conv:171,133:pam2", (0x6D, 0x4F), frames=300)
K9 = Viterbi("viterbi29", "conv:561,753:pam2", (0x1AF, 0x11D), frames=100)
K15 = Viterbi("viterbi615", "conv:46321,51271,70535,63667,73277,76513:pam2", CASSINI, frames=4, amplitude=24)


def decode_viterbi(code: Viterbi, folder: Path) -> Result:
    """libfec is given bytes, so its figure leaves out the conversion from floats."""
    our_figure, ebn0_db = ours.decode(code.scheme)
    bits = signals.random_bits(code.frames * FRAME_BITS)
    code_bits = np.stack([signals.convolve(frame, code.polynomials) for frame in bits.reshape(code.frames, -1)])
    soft = signals.soft_bytes(signals.antipodal(code_bits, 1 / len(code.polynomials), ebn0_db), code.amplitude)
    decoded = np.zeros((code.frames, FRAME_BITS // 8), np.uint8)
    steps = FRAME_BITS + code.constraint_length() - 1

    create = LIBFEC[f"create_{code.name}"]
    create.restype = ctypes.c_void_p
    decoder = ctypes.c_void_p(create(FRAME_BITS))
    start = time.process_time()
    for symbols, data in zip(soft, decoded, strict=True):
        LIBFEC[f"init_{code.name}"](decoder, 0)
        LIBFEC[f"update_{code.name}_blk"](decoder, symbols.ctypes, steps)
        LIBFEC[f"chainback_{code.name}"](decoder, data.ctypes, FRAME_BITS, 0)
    seconds = time.process_time() - start
    LIBFEC[f"delete_{code.name}"](decoder)
    their_figure = Figure(len(bits) / seconds, signals.share_wrong(bits, np.unpackbits(decoded)))
    return Result(our_figure, their_figure, at_ebn0(ebn0_db))


def decode_reed_solomon(folder: Path) -> Result:
    """The same words for both. Ours is a whole process, from file to file."""
    words = signals.random_frames(RS_WORDS, RS_LENGTH)
    for word in words:
        LIBFEC.encode_rs_8(word.ctypes, word[RS_DATA_BYTES:].ctypes, 0)
    bits = np.unpackbits(words[:, :RS_DATA_BYTES])
    random = np.random.default_rng(2)
    for word in words:
        places = random.choice(RS_LENGTH, RS_WRONG_BYTES, replace=False)
        word[places] ^= random.integers(1, 256, RS_WRONG_BYTES, np.uint8)

    words.tofile(folder / "words")
    seconds = ours.through_block("rs_decoder", "bytes", folder / "words", folder / "data")
    decoded = np.unpackbits(np.fromfile(folder / "data", np.uint8))
    our_figure = Figure(len(bits) / seconds, signals.share_wrong(bits, decoded))

    addresses = [ctypes.c_void_p(word.ctypes.data) for word in words]
    decode = LIBFEC.decode_rs_8
    start = time.process_time()
    for address in addresses:
        decode(address, None, 0, 0)
    seconds = time.process_time() - start
    decoded = np.unpackbits(words[:, :RS_DATA_BYTES])
    their_figure = Figure(len(bits) / seconds, signals.share_wrong(bits, decoded))
    return Result(our_figure, their_figure, f"{RS_WRONG_BYTES} wrong bytes in each word")


ROWS = [
    Row("Decode `conv:171,133:pam2`, K=7", "libfec", partial(decode_viterbi, K7)),
    Row("Decode `conv:561,753:pam2`, K=9", "libfec", partial(decode_viterbi, K9)),
    Row("Decode Cassini's code, K=15", "libfec", partial(decode_viterbi, K15)),
    Row("Decode RS(255,223)", "libfec", decode_reed_solomon),
]

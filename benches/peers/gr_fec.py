"""gr-fec's K=7 and polar decoders."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import fec, gr

from . import gr_graph, ours, signals
from .gr_graph import Block
from .rows import Figure, Result, Row, at_ebn0

# 171 and 133, with the newest bit lowest. To gr-fec, a minus sign inverts an output.
K7_POLYNOMIALS = (79, 109)
K7_BLOCK_BITS = 4096
K7_BITS = 64 * K7_BLOCK_BITS
POLAR_LENGTH = 1024
POLAR_DATA_BITS = 512
POLAR_WORDS = 200


def k7_decoder(polynomials: Sequence[int] = K7_POLYNOMIALS) -> Block:
    """From soft bytes to bits."""
    code = fec.cc_decoder.make(K7_BLOCK_BITS, 7, 2, polynomials, 0, -1, fec.CC_STREAMING, False)
    return fec.decoder(code, gr.sizeof_char, gr.sizeof_char)


def decode_k7(folder: Path) -> Result:
    """gr-fec is given bytes, so its figure leaves out the conversion from floats."""
    our_figure, ebn0_db = ours.decode("conv:171,133:pam2")
    bits = signals.random_bits(K7_BITS)
    soft = signals.soft_bytes(signals.antipodal(signals.convolve(bits, K7_POLYNOMIALS), 1 / 2, ebn0_db))
    decoded, _ = gr_graph.output_of(folder, gr_graph.source_of(soft), k7_decoder())
    # It holds its last block back.
    ber = signals.share_wrong(bits[:-K7_BLOCK_BITS], decoded)
    rate = gr_graph.decoder_speed(soft, k7_decoder) / 2
    return Result(our_figure, Figure(rate, ber), at_ebn0(ebn0_db))


def frozen_inputs() -> list[int]:
    """As docs/reference/polar.md defines them."""
    stages = POLAR_LENGTH.bit_length() - 1

    def cost(index: int) -> float:
        mean = 1.6 * stages
        for stage in range(stages):
            if index >> stage & 1:
                mean /= 2
            else:
                mean += math.sqrt(8 * mean / (mean + 4))
        return mean

    return sorted(sorted(range(POLAR_LENGTH), key=cost)[POLAR_DATA_BITS:])


def decode_polar(paths: int, ebn0_db: float, folder: Path) -> Result:
    """gr-fec has no CRC, and its list decoder is not systematic, so it gets more bits wrong in a wrong word."""
    our_figure, _ = ours.decode(f"polar:{POLAR_LENGTH},{POLAR_DATA_BITS},crc=0,list={paths}:pam2", ebn0_db)
    frozen = frozen_inputs()
    code = (POLAR_LENGTH, POLAR_DATA_BITS, frozen)
    zeros = [0] * len(frozen)
    if paths == 1:
        encoding = fec.polar_encoder_systematic.make(*code)
        decoding = partial(fec.polar_decoder_sc_systematic.make, *code)
    else:
        encoding = fec.polar_encoder.make(*code, zeros, False)
        decoding = partial(fec.polar_decoder_sc_list.make, paths, *code, zeros)

    def decoder() -> Block:
        return fec.decoder(decoding(), gr.sizeof_float, gr.sizeof_char)

    bits = signals.random_bits(POLAR_WORDS * POLAR_DATA_BITS)
    encoder = fec.encoder(encoding, gr.sizeof_char, gr.sizeof_char)
    code_bits, _ = gr_graph.output_of(folder, gr_graph.source_of(bits), encoder)
    code_rate = POLAR_DATA_BITS / POLAR_LENGTH
    received = signals.antipodal(code_bits, code_rate, ebn0_db).astype(np.float32)
    decoded, _ = gr_graph.output_of(folder, gr_graph.source_of(received), decoder())
    rate = code_rate * gr_graph.decoder_speed(received, decoder)
    return Result(our_figure, Figure(rate, signals.share_wrong(bits, decoded)), at_ebn0(ebn0_db))


ROWS = [
    Row("Decode `conv:171,133:pam2`, K=7", "gr-fec", decode_k7),
    Row("Decode `polar:1024,512,crc=0,list=1:pam2`", "gr-fec", partial(decode_polar, 1, 3.25)),
    Row("Decode `polar:1024,512,crc=0,list=8:pam2`", "gr-fec, not systematic", partial(decode_polar, 8, 2.75)),
]

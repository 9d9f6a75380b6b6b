"""A DVB-S transmitter and channel made of GNU Radio's blocks.

    dvbs_peer.py symbols RATE SOURCE TARGET
    dvbs_peer.py signal RATE SOURCE TARGET ESN0_DB

The source is a transport stream, and the target is cf32. The signal has four samples to a symbol, a carrier offset of 5 %
of the symbol rate, and a clock error of 50 ppm.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, channels, dtv, filter, gr

SAMPLES_PER_SYMBOL = 4
CARRIER_OFFSET = 0.05
CLOCK_ERROR = 50e-6
# gr-dtv works on whole groups, and drops what is left of them, so null packets follow the stream.
TAIL = (bytes.fromhex("471fff10") + 184 * b"\xff") * 96
CODER_SYMBOLS = 1512


def transmitter(rate: str, source: str) -> list[Any]:
    stream = np.frombuffer(Path(source).read_bytes() + TAIL, np.uint8)
    return [
        blocks.vector_source_b(stream.tolist()),
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(2, 8, 0x11D, 255, 239, 8, 51, 8),
        dtv.dvbt_convolutional_interleaver(136, 12, 17),
        dtv.dvbt_inner_coder(1, CODER_SYMBOLS, dtv.MOD_QPSK, dtv.NH, getattr(dtv, "C" + rate.replace("/", "_"))),
        blocks.vector_to_stream(1, CODER_SYMBOLS),
        # Only its QPSK mapping is used.
        dtv.dvbs2_modulator_bc(dtv.FECFRAME_NORMAL, dtv.C1_4, dtv.MOD_QPSK, dtv.INTERPOLATION_OFF),
    ]


def channel() -> list[Any]:
    taps = np.array(filter.firdes.root_raised_cosine(1, SAMPLES_PER_SYMBOL, 1, 0.35, 24 * SAMPLES_PER_SYMBOL + 1))
    taps /= np.linalg.norm(taps)
    return [
        filter.interp_fir_filter_ccf(SAMPLES_PER_SYMBOL, taps.tolist()),
        # Its own noise is drawn from a small pool, whose power is not exact.
        channels.channel_model(0, CARRIER_OFFSET / SAMPLES_PER_SYMBOL, 1 + CLOCK_ERROR, [1], 7),
    ]


def main() -> None:
    kind, rate, source, target = sys.argv[1:5]
    chain = transmitter(rate, source)
    graph = gr.top_block()
    if kind == "signal":
        # With a pulse of unit energy, a sample's noise has the variance N0 / Es.
        noise = analog.noise_source_c(analog.GR_GAUSSIAN, 10 ** (-float(sys.argv[5]) / 20), 7)
        adder = blocks.add_cc()
        graph.connect(noise, (adder, 1))
        chain += [*channel(), adder]
    graph.connect(*chain, blocks.file_sink(gr.sizeof_gr_complex, target))
    graph.run()


main()

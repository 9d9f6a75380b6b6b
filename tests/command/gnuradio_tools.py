"""Other people's code for the tests: GNU Radio's channel model and its DVB-S2 LDPC encoder."""

import sys

import numpy as np
from gnuradio import blocks, channels, dtv, gr


def run(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()


def channel(source, target, esn0_db, frequency, clock):
    power = np.mean(np.abs(np.fromfile(source, np.complex64, 1 << 20)) ** 2)
    noise = float(np.sqrt(power * 4 / 10 ** (float(esn0_db) / 10)))
    model = channels.channel_model(noise, float(frequency), 1 + float(clock), [1], 7)
    run(blocks.file_source(8, source), model, blocks.file_sink(8, target))


def ldpc(source, target, rate):
    size = dtv.FECFRAME_SHORT if rate.endswith("short") else dtv.FECFRAME_NORMAL
    code = getattr(dtv, "C" + rate.removesuffix("-short").replace("/", "_"))
    encoder = dtv.dvb_ldpc_bb(dtv.STANDARD_DVBS2, size, code, dtv.MOD_OTHER)
    run(blocks.file_source(1, source), blocks.unpack_k_bits_bb(8), encoder, blocks.file_sink(1, target))


{"channel": channel, "ldpc": ldpc}[sys.argv[1]](*sys.argv[2:])

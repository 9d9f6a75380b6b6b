"""GNU Radio at the other end of a bare pattern: its shift register, coder, modulator and receiver."""

import sys

import numpy as np
from gnuradio import analog, blocks, channels, digital, fec, filter, gr

SAMPLES_PER_SYMBOL = 4
ROLLOFF = 0.35
# GNU Radio's masks for x^9 + x^5 + 1, x^15 + x^14 + 1 and x^23 + x^18 + 1.
MASKS = {9: 0x110, 15: 0x6000, 23: 0x420000}


def run(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()


def constellation(name):
    return {
        "bpsk": digital.constellation_bpsk,
        "qpsk": digital.constellation_qpsk,
        "dqpsk": digital.constellation_dqpsk,
        "8psk": digital.constellation_8psk,
    }[name]().base()


def transmit(target, name, degree, bits, ebn0_db, coded=""):
    """At unit energy per symbol period, with a carrier 1 % of the symbol rate off and a clock 30 ppm off."""
    points = constellation(name)
    chain = [digital.glfsr_source_b(int(degree), True, MASKS[int(degree)], 0x15), blocks.head(1, int(bits))]
    information = points.bits_per_symbol()
    if coded:
        code = fec.cc_encoder_make(1000, 7, 2, [79, 109], 0, fec.CC_STREAMING, False)
        chain.append(fec.encoder(code, 1, 1))
        information /= 2
    modulator = digital.generic_mod(points, name == "dqpsk", SAMPLES_PER_SYMBOL, True, ROLLOFF)
    run(*chain, blocks.pack_k_bits_bb(8), modulator, blocks.file_sink(8, target + ".clean"))

    power = np.mean(np.abs(np.fromfile(target + ".clean", np.complex64, 1 << 20)) ** 2)
    noise = np.sqrt(power * SAMPLES_PER_SYMBOL / information / 10 ** (float(ebn0_db) / 10))
    model = channels.channel_model(0, 0.01 / SAMPLES_PER_SYMBOL, 1 + 30e-6, [1])
    # The model's own noise is drawn from a pool of 8192 values, whose power is a little off.
    adder = blocks.add_cc()
    graph = gr.top_block()
    graph.connect(blocks.file_source(8, target + ".clean"), model, adder, blocks.file_sink(8, target))
    graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, float(noise), 7), (adder, 1))
    graph.run()


def receive(source, target):
    """BPSK to plain bits, one to a byte."""
    taps = filter.firdes.root_raised_cosine(32, 32 * SAMPLES_PER_SYMBOL, 1, ROLLOFF, 11 * 32 * SAMPLES_PER_SYMBOL)
    timing = digital.pfb_clock_sync_ccf(SAMPLES_PER_SYMBOL, 0.02, taps, 32, 16, 0.1, 1)
    carrier = digital.costas_loop_cc(0.02, 2)
    slicer = digital.constellation_decoder_cb(constellation("bpsk"))
    run(
        blocks.file_source(8, source), blocks.multiply_const_cc(4), timing, carrier, slicer, blocks.file_sink(1, target)
    )


{"transmit": transmit, "receive": receive}[sys.argv[1]](*sys.argv[2:])

"""GNU Radio's modulators and demodulators, at four samples per symbol, or eight for four tones.

send KIND FILE ESN0_DB    a PRBS through one of its modulators, and its channel with an offset and a clock error
receive KIND FILE BITS    a recording through one of its demodulators, to one bit in each byte
"""

import sys

import numpy as np
from gnuradio import analog, blocks, channels, digital, gr
from gnuradio import filter as filters

BITS = 200_000
# The tone of each pair of bits, in half spacings.
GRAY_LEVELS = np.array([-3, -1, 3, 1])


def prbs15() -> np.ndarray:
    bits = [1] * 15
    while len(bits) < BITS:
        bits.append(bits[-14] ^ bits[-15])
    return np.array(bits, np.uint8)


def run(*chain: object) -> None:
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()


def through(values: np.ndarray, *chain: object, kind: str = "c") -> np.ndarray:
    source = {"b": blocks.vector_source_b, "f": blocks.vector_source_f, "c": blocks.vector_source_c}
    letter = {"u": "b", "f": "f", "c": "c"}[values.dtype.kind]
    sink = {"b": blocks.vector_sink_b, "f": blocks.vector_sink_f, "c": blocks.vector_sink_c}[kind]()
    run(source[letter](values.tolist()), *chain, sink)
    return np.array(sink.data())


def root_raised_cosine() -> list[float]:
    return filters.firdes.root_raised_cosine(2, 4, 1, 0.35, 81)


def modulated(kind: str) -> np.ndarray:
    bits = prbs15()
    levels = GRAY_LEVELS[2 * bits[0::2] + bits[1::2]]
    if kind == "gmsk":
        return through(bits, digital.gmsk_mod(4, 0.35, do_unpack=False))
    if kind == "gfsk":
        return through(bits, digital.gfsk_mod(4, np.pi * 0.7 / 4, 0.5, do_unpack=False))
    if kind == "fsk2":
        return through(np.repeat(2.0 * bits - 1, 4), analog.frequency_modulator_fc(np.pi / 4))
    if kind == "fsk4":
        return through(levels.astype(np.uint8), digital.cpmmod_bc(analog.cpm.LREC, 1.0, 8, 1))
    if kind == "gfsk4":
        return through(levels.astype(np.uint8), digital.cpmmod_bc(analog.cpm.GAUSSIAN, 1 / 3, 8, 4, 0.5))
    rails = [
        through(2.0 * bits[k::2] - 1, filters.interp_fir_filter_fff(4, root_raised_cosine()), kind="f") for k in (0, 1)
    ]
    return rails[0] + 1j * np.roll(rails[1], 2)


def send(kind: str, path: str, esn0_db: str) -> None:
    samples = modulated(kind)
    samples_per_symbol = 8 if kind.endswith("4") else 4
    noise = np.sqrt(np.mean(np.abs(samples) ** 2) * samples_per_symbol / 10 ** (float(esn0_db) / 10))
    received = through(samples, channels.channel_model(float(noise), 0.03, 1 + 150e-6, [1], 7))
    (0.1 * received).astype(np.complex64).tofile(path)


def four_tones(samples: np.ndarray) -> np.ndarray:
    discriminator = analog.quadrature_demod_cf(8 / np.pi)
    levels = through(samples, discriminator, blocks.moving_average_ff(8, 1 / 8), kind="f")
    levels = max((levels[start::8] for start in range(8)), key=np.var)
    return np.stack([levels > 0, np.abs(levels) < 2], 1).ravel()


def offset_rails(samples: np.ndarray) -> np.ndarray:
    matched = through(samples, filters.fir_filter_ccf(1, root_raised_cosine()))
    start = min(range(4), key=lambda start: np.var(np.abs(matched.real[start::4])))
    pairs = zip(matched.real[start::4], matched.imag[start + 2 :: 4], strict=False)
    return np.array(list(pairs)).ravel() > 0


def receive(kind: str, source: str, target: str) -> None:
    samples = np.fromfile(source, np.complex64)
    if kind == "gmsk":
        bits = through(samples, digital.gmsk_demod(4), kind="b")
    elif kind == "fsk2":
        bits = through(samples, digital.gfsk_demod(4, np.pi / 4), kind="b")
    elif kind == "fsk4":
        bits = four_tones(samples)
    else:
        bits = offset_rails(samples)
    bits[100:-100].astype(np.uint8).tofile(target)


{"send": send, "receive": receive}[sys.argv[1]](*sys.argv[2:])

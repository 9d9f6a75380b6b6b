"""GNU Radio as a receiver and a transmitter of the K=7 code on QPSK, and the yardstick.

The receiver is as short as it can be. It is told the signal's level, so it has no gain control. The carrier is within
reach of its Costas loop, so it has no frequency search. And an untimed trial settles the quarter turn for it.
"""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from common import record
from gnuradio import analog, blocks, digital, fec, gr
from gnuradio import filter as filters

from . import gr_graph, gr_trellis, ours, signals
from .gr_fec import K7_BLOCK_BITS, K7_POLYNOMIALS, k7_decoder
from .gr_graph import Block
from .rows import Figure, Result, Row, at_ebn0

ROLLOFF = 0.35
PULSE_SYMBOLS = 8
# trellink's recordings are 12 dB below full scale.
SIGNAL_RMS = 10 ** (-12 / 20)
CI8_FULL_SCALE = 128
# In radians per symbol.
LOOP_BANDWIDTH = 0.002
# The most that the symbol clock may stray, in samples per symbol.
CLOCK_LIMIT = 0.001
# More than the default, so that its threads wake each other less often.
BUFFER_ITEMS = 1 << 16
SMALL_OFFSETS = ["--cfo", 500, "--clock-ppm", 40]
K7_SIGNAL = ["--framing", "prbs", "--modulation", "qpsk", "--generators", "171,133", "--pattern", "prbs15"]
K7_EBN0_DB = 4
TRIAL_BITS = 200_000
SENT_SYMBOLS = 40_000_000
YARDSTICK_EBN0_DB = 6
YARDSTICK_CHANNEL = ["--ebn0", YARDSTICK_EBN0_DB, "--cfo", "70k", "--clock-ppm", 40]
YARDSTICK_TRIAL_SAMPLES = 400_000


@dataclass(frozen=True)
class Sampling:
    suffix: str
    symbol_rate: int
    samples_per_symbol: int

    def flags(self) -> list[object]:
        return ["--symbol-rate", self.symbol_rate, "--sample-rate", self.symbol_rate * self.samples_per_symbol]

    def record(self, stem: Path, symbols: float, *flags: object) -> Path:
        length = ["--duration", symbols / self.symbol_rate]
        return record(stem.with_suffix(self.suffix), *self.flags(), *length, *flags)


CF32 = Sampling(".cf32", 1_000_000, 2)
HACKRF = Sampling(".ci8", 2_000_000, 10)


def pulse(gain: float, samples_per_symbol: int) -> list[float]:
    length = PULSE_SYMBOLS * samples_per_symbol + 1
    return list(filters.firdes.root_raised_cosine(gain, samples_per_symbol, 1, ROLLOFF, length))


def demodulator(recording: Path, sampling: Sampling) -> list[Block]:
    """From a recording to soft bytes. The matched filter also decimates to two samples per symbol."""
    if sampling.suffix == ".ci8":
        converter = blocks.interleaved_char_to_complex(True, CI8_FULL_SCALE)
        source = [blocks.file_source(2 * gr.sizeof_char, str(recording)), converter]
    else:
        source = [blocks.file_source(gr.sizeof_gr_complex, str(recording))]
    taps = pulse(1 / SIGNAL_RMS, sampling.samples_per_symbol)
    chain = [
        *source,
        filters.fft_filter_ccf(sampling.samples_per_symbol // 2, taps),
        digital.symbol_sync_cc(digital.TED_GARDNER, 2, LOOP_BANDWIDTH, 1.0, 1.0, CLOCK_LIMIT, 1),
        digital.costas_loop_cc(LOOP_BANDWIDTH, 4),
        blocks.complex_to_interleaved_char(False, signals.SOFT_AMPLITUDE),
        blocks.add_const_bb(128),
    ]
    for block in chain:
        block.set_min_output_buffer(BUFFER_ITEMS)
    return chain


def turned_polynomials() -> list[tuple[int, int]]:
    """The K=7 code as it looks after each number of quarter turns, which therefore cost no block to undo."""
    first, second = K7_POLYNOMIALS
    return [(first, second), (-second, first), (-first, -second), (second, -first)]


def receive_k7(sampling: Sampling, symbols: float, folder: Path) -> Result:
    recording = sampling.record(folder / "k7", symbols, *K7_SIGNAL, "--ebn0", K7_EBN0_DB, *SMALL_OFFSETS)
    symbols = ours.symbols_in(recording, sampling.samples_per_symbol)

    def trial_ber(polynomials: tuple[int, int]) -> float:
        chain = [*demodulator(recording, sampling), k7_decoder(polynomials), blocks.head(gr.sizeof_char, TRIAL_BITS)]
        return signals.prbs15_ber(gr_graph.output_of(folder, *chain)[0], TRIAL_BITS)

    # A half turn only inverts the pattern.
    polynomials = min(turned_polynomials()[:2], key=trial_ber)
    bits, seconds = gr_graph.output_of(folder, *demodulator(recording, sampling), k7_decoder(polynomials))
    our_figure = ours.receiver(recording, sampling.samples_per_symbol, *K7_SIGNAL, *sampling.flags())
    return Result(our_figure, Figure(symbols / seconds, signals.prbs15_ber(bits, symbols)), at_ebn0(K7_EBN0_DB))


def yardstick(folder: Path) -> Figure:
    """A fixed amount of work for each symbol. Its QPSK loop cannot lock to this signal, so its output means nothing."""
    recording = CF32.record(folder / "yardstick", 2e6, *YARDSTICK_CHANNEL)
    points = gr_trellis.DEFAULT.points()

    def seconds_for(samples: int) -> float:
        return gr_graph.drain(
            samples,
            blocks.file_source(gr.sizeof_gr_complex, str(recording), True),
            analog.agc_cc(1e-4),
            filters.fir_filter_ccf(1, filters.firdes.root_raised_cosine(1, 2, 1, ROLLOFF, 33)),
            digital.symbol_sync_cc(digital.TED_GARDNER, 2, 0.005, 1.0, 1.0, 0.01, 1),
            digital.costas_loop_cc(0.005, 4),
            blocks.vector_to_stream(gr.sizeof_float, 2),
            gr_trellis.DEFAULT.decoder(points),
        )

    return Figure(gr_graph.speed(seconds_for, YARDSTICK_TRIAL_SAMPLES) / 2, None)


def receive_default(sampling: Sampling, symbols: float, folder: Path) -> Result:
    recording = sampling.record(folder / "default", symbols, *YARDSTICK_CHANNEL)
    our_figure = ours.receiver(recording, sampling.samples_per_symbol, *sampling.flags())
    return Result(our_figure, yardstick(folder), at_ebn0(YARDSTICK_EBN0_DB))


def transmit_k7(folder: Path) -> Result:
    """Each is timed with its samples thrown away. A short run of each is kept, and `rx` checks it."""
    points = [complex(i, q) for i in (-1, 1) for q in (-1, 1)]

    def pattern() -> Block:
        return gr_graph.source_of(signals.prbs15(), repeat=True)

    def transmitter() -> list[Block]:
        code = fec.cc_encoder_make(K7_BLOCK_BITS, 7, 2, K7_POLYNOMIALS, 0, fec.CC_STREAMING, False)
        return [
            fec.encoder(code, gr.sizeof_char, gr.sizeof_char),
            blocks.pack_k_bits_bb(2),
            digital.chunks_to_symbols_bc(points),
            filters.interp_fir_filter_ccf(2, pulse(SIGNAL_RMS * np.sqrt(2), 2)),
        ]

    def ber_of(recording: Path) -> float:
        return float(ours.receive(recording, *K7_SIGNAL, *CF32.flags())[0]["ber"])

    gr_graph.run_to_file(folder / "theirs.cf32", pattern(), blocks.head(gr.sizeof_char, TRIAL_BITS), *transmitter())
    their_rate = gr_graph.speed(lambda count: gr_graph.drain(count, pattern(), *transmitter()), TRIAL_BITS)
    summary, seconds = ours.timed("summary", "tx", *K7_SIGNAL, "--bits", SENT_SYMBOLS, "--output", os.devnull)
    our_figure = Figure(summary["bits"] / seconds, ber_of(CF32.record(folder / "ours", TRIAL_BITS, *K7_SIGNAL)))
    return Result(our_figure, Figure(their_rate, ber_of(folder / "theirs.cf32")))


FROM_CF32 = "cf32 at 2 samples per symbol"
FROM_HACKRF = "ci8 at 20 MS/s and 2 MBd"
LIVE = HACKRF.symbol_rate
ROWS = [
    Row(f"`rx` of K=7 on QPSK, {FROM_CF32}", "GNU Radio", partial(receive_k7, CF32, 20e6), "symbol"),
    Row(
        f"`rx` of K=7 on QPSK, {FROM_HACKRF}", "GNU Radio", partial(receive_k7, HACKRF, 10e6), "symbol", live_rate=LIVE
    ),
    Row(f"`rx` of the default scheme, {FROM_CF32}", "Yardstick", partial(receive_default, CF32, 40e6), "symbol"),
    Row(
        f"`rx` of the default scheme, {FROM_HACKRF}",
        "Yardstick, at 2 samples per symbol",
        partial(receive_default, HACKRF, 20e6),
        "symbol",
        live_rate=LIVE,
    ),
    Row("`tx` of K=7 on QPSK", "GNU Radio", transmit_k7, "symbol"),
]

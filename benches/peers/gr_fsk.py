"""gr-digital's GMSK and FSK demodulators, behind a channel filter. They need far more signal than trellink does."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio import filter as filters

from . import gr_graph, ours, signals
from .gr_graph import Block
from .gr_psk import SMALL_OFFSETS, Sampling
from .rows import Figure, Result, Row, at_ebn0

SAMPLING = Sampling(".cf32", 1_000_000, 4)
SYMBOLS = 2e6
EBN0_DB = 16
# With its default of 0.175, the clock slips.
TIMING_GAIN = 0.03
# The width of the channel filter's edge, in symbol rates.
TRANSITION = 0.3


@dataclass(frozen=True)
class Modem:
    modulation: str
    # In symbol rates.
    cutoff: float
    demodulator: Callable[[], Block]


GMSK = Modem("gmsk", 0.55, partial(digital.gmsk_demod, SAMPLING.samples_per_symbol, gain_mu=TIMING_GAIN))
FSK = Modem(
    "fsk2",
    0.8,
    partial(digital.gfsk_demod, SAMPLING.samples_per_symbol, np.pi / SAMPLING.samples_per_symbol, TIMING_GAIN),
)


def receive(modem: Modem, folder: Path) -> Result:
    signal = ["--framing", "prbs", "--modulation", modem.modulation, "--pattern", "prbs15"]
    recording = SAMPLING.record(folder / "signal", SYMBOLS, *signal, "--ebn0", EBN0_DB, *SMALL_OFFSETS)
    symbols = ours.symbols_in(recording, SAMPLING.samples_per_symbol)
    taps = filters.firdes.low_pass(1, SAMPLING.samples_per_symbol, modem.cutoff, TRANSITION)
    source = blocks.file_source(gr.sizeof_gr_complex, str(recording))
    bits, seconds = gr_graph.output_of(folder, source, filters.fft_filter_ccf(1, taps), modem.demodulator())
    our_figure = ours.receiver(recording, SAMPLING.samples_per_symbol, *signal, *SAMPLING.flags())
    return Result(our_figure, Figure(symbols / seconds, signals.prbs15_ber(bits, symbols)), at_ebn0(EBN0_DB))


ROWS = [
    Row("`rx` of GMSK, 4 samples per symbol", "gr-digital, a discriminator", partial(receive, GMSK), "symbol"),
    Row("`rx` of 2-FSK, 4 samples per symbol", "gr-digital, a discriminator", partial(receive, FSK), "symbol"),
]

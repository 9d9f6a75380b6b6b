"""A DVB-S2 transmitter made of GNU Radio's blocks, and a channel.

    dvbs2_peer.py symbols SOURCE MODE,ROLLOFF,GOLD...      writes 0.cf32, 1.cf32, ...
    dvbs2_peer.py signal SOURCE MODE,ROLLOFF,GOLD ESN0_DB TARGET

The source is a transport stream, of which whole frames are sent. A mode is written as in 8psk:3/4:short:pilots. The signal
has two samples to a symbol, a carrier offset of 5 % of the symbol rate, and a clock error of 50 ppm.
"""

import sys
from typing import Any

import numpy as np
from gnuradio import analog, blocks, dtv, filter, gr

CARRIER_OFFSET = 0.05
CLOCK_ERROR = 50e-6
PHASES = 64
PULSE_SYMBOLS = 48
ROLLOFFS = {"0.35": dtv.RO_0_35, "0.25": dtv.RO_0_25, "0.2": dtv.RO_0_20}


def transmitter(source: str, case: str) -> list[Any]:
    mode, rolloff, gold = case.split(",")
    modulation, rate_name, *options = mode.split(":")
    size = dtv.FECFRAME_SHORT if "short" in options else dtv.FECFRAME_NORMAL
    pilots = dtv.PILOTS_ON if "pilots" in options else dtv.PILOTS_OFF
    rate = getattr(dtv, "C" + rate_name.replace("/", "_"))
    points = getattr(dtv, "MOD_" + modulation.upper())
    code = (dtv.STANDARD_DVBS2, size, rate)
    return [
        blocks.file_source(1, source),
        dtv.dvb_bbheader_bb(*code, ROLLOFFS[rolloff], dtv.INPUTMODE_NORMAL, dtv.INBAND_OFF, 0, 0),
        dtv.dvb_bbscrambler_bb(*code),
        dtv.dvb_bch_bb(*code),
        dtv.dvb_ldpc_bb(*code, dtv.MOD_OTHER),
        dtv.dvbs2_interleaver_bb(size, rate, points),
        dtv.dvbs2_modulator_bc(size, rate, points, dtv.INTERPOLATION_OFF),
        dtv.dvbs2_physical_cc(size, rate, points, pilots, int(gold)),
        # It puts a zero after each symbol.
        blocks.keep_m_in_n(gr.sizeof_gr_complex, 1, 2, 0),
    ]


def write_symbols(source: str, cases: list[str]) -> None:
    for number, case in enumerate(cases):
        graph = gr.top_block()
        graph.connect(*transmitter(source, case), blocks.file_sink(gr.sizeof_gr_complex, f"{number}.cf32"))
        graph.run()


def write_signal(source: str, case: str, esn0_db: str, target: str) -> None:
    rolloff = float(case.split(",")[1])
    taps = np.array(filter.firdes.root_raised_cosine(1, PHASES, 1, rolloff, PULSE_SYMBOLS * PHASES))
    # Each sample then has unit power, so that Es is 2.
    taps *= np.sqrt(PHASES) / np.linalg.norm(taps)
    # The pulse's tails need room at both ends.
    lead = blocks.delay(gr.sizeof_gr_complex, PULSE_SYMBOLS)
    shaper = filter.pfb_arb_resampler_ccf(2 / (1 + CLOCK_ERROR), taps.tolist(), PHASES)
    noise = analog.noise_source_c(analog.GR_GAUSSIAN, (2 / 10 ** (float(esn0_db) / 10)) ** 0.5, 7)
    adder = blocks.add_cc()
    graph = gr.top_block()
    graph.connect(*transmitter(source, case), lead, shaper, blocks.rotator_cc(np.pi * CARRIER_OFFSET), adder)
    graph.connect(noise, (adder, 1))
    graph.connect(adder, blocks.file_sink(gr.sizeof_gr_complex, target))
    graph.run()


if sys.argv[1] == "symbols":
    write_symbols(sys.argv[2], sys.argv[3:])
else:
    write_signal(*sys.argv[2:])

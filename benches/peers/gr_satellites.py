"""gr-satellites' BPSK demodulator and CCSDS deframer, on concatenated frames."""

from pathlib import Path

import pmt
from common import record
from gnuradio import blocks, gr
from satellites.components.deframers import ccsds_concatenated_deframer
from satellites.components.demodulators import bpsk_demodulator

from . import gr_graph, ours, signals
from .rows import Figure, Result, Row, at_ebn0

# Debian 12's gr-satellites looks for this name where GNU Radio 3.9 had it.
blocks.byte_t = gr.types.byte_t

SYMBOL_RATE = 9600
SAMPLES_PER_SYMBOL = 5
SAMPLE_RATE = SAMPLES_PER_SYMBOL * SYMBOL_RATE
RATES = ["--symbol-rate", SYMBOL_RATE, "--sample-rate", SAMPLE_RATE]
# Without differential coding, gr-satellites finds no frames if its carrier is half a turn out.
SIGNAL = ["--framing", "ccsds", "--modulation", "bpsk", "--differential", *RATES]
FRAMES = 400
FRAME_BYTES = 223
EBN0_DB = 8
# The carrier is within reach of its Costas loop, so it is spared its costly frequency loop.
OFFSETS = ["--cfo", 5, "--clock-ppm", 40]
OPTIONS = "--disable_fll"


def their_frames(recording: Path) -> tuple[list[bytes], float]:
    source = blocks.file_source(gr.sizeof_gr_complex, str(recording))
    demodulator = bpsk_demodulator(SYMBOL_RATE, SAMPLE_RATE, iq=True, options=OPTIONS)
    deframer = ccsds_concatenated_deframer(FRAME_BYTES, precoding="differential")
    store = blocks.message_debug()
    graph = gr.top_block()
    graph.connect(source, demodulator, deframer)
    graph.msg_connect((deframer, "out"), (store, "store"))
    seconds = gr_graph.seconds_to_run(graph)
    messages = [store.get_message(index) for index in range(store.num_messages())]
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages], seconds


def receive(folder: Path) -> Result:
    frames = signals.random_frames(FRAMES, FRAME_BYTES)
    frames.tofile(folder / "sent")
    recording = record(folder / "ccsds.cf32", *SIGNAL, "--ebn0", EBN0_DB, *OFFSETS, "--input", folder / "sent")
    symbols = ours.symbols_in(recording, SAMPLES_PER_SYMBOL)

    _, seconds = ours.timed("summary", "rx", *SIGNAL, "--input", recording, "--output", folder / "received")
    received = signals.frames_in((folder / "received").read_bytes(), FRAME_BYTES)
    our_figure = Figure(symbols / seconds, signals.share_lost(frames, received))
    received, seconds = their_frames(recording)
    return Result(our_figure, Figure(symbols / seconds, signals.share_lost(frames, received)), at_ebn0(EBN0_DB))


ROWS = [Row("`rx` of CCSDS on BPSK, 5 samples per symbol", "gr-satellites", receive, "symbol", "FER")]

"""gr-dtv on DVB-S and DVB-S2, both at rate 1/2 on QPSK.

It has no receiver for either. One for DVB-S is made here of the K=7 receiver and the outer blocks of DVB-T, which are the
same. An untimed trial finds the packets' bounds for it. DVB-S2 is received beside the yardstick.
"""

import os
from pathlib import Path

import numpy as np
from common import Failure, record
from gnuradio import blocks, dtv, gr
from gnuradio import filter as filters

from . import gr_graph, ours, signals
from .gr_fec import k7_decoder
from .gr_graph import Block
from .gr_psk import CF32, SIGNAL_RMS, SMALL_OFFSETS, TRIAL_BITS, demodulator, pulse, turned_polynomials, yardstick
from .rows import Figure, Result, Row, at_ebn0
from .signals import Array

PACKET_BYTES = 188
WORD_BITS = 8 * 204
# The sync bytes of a group of eight packets.
GROUP_SYNC = [0xB8] + 7 * [0x47]
DVBS_PACKETS = 5000
DVBS_EBN0_DB = 4.5
DVBS = ["--framing", "dvbs", "--modcod", "qpsk:1/2"]
DVBS2 = ["--framing", "dvbs2", "--modcod", "qpsk:1/2"]
DVBS2_EBN0_DB = 2
DVBS2_RECEIVED_SYMBOLS = 20e6
DVBS2_PACKETS = 1000
DVBS2_SENT_SYMBOLS = 30e6


def write_stream(path: Path, count: int) -> Array:
    packets = signals.random_frames(count, PACKET_BYTES)
    packets[:, :2] = 0x47, 0x01
    packets.tofile(path)
    return packets


def receive_stream(recording: Path, packets: Array, *flags: object) -> tuple[float, float]:
    """The share of the packets that `rx` loses, and its processor time."""
    output = recording.with_suffix(".ts")
    _, seconds = ours.timed("summary", "rx", "--input", recording, *flags, *CF32.flags(), "--output", output)
    return signals.share_lost(packets, signals.frames_in(output.read_bytes(), PACKET_BYTES)), seconds


def dvbs_alignment(recording: Path, folder: Path) -> tuple[tuple[int, int], int]:
    """The polynomials that undo the carrier's turn, and a bit at which a group of packets starts."""
    group_bits = len(GROUP_SYNC) * WORD_BITS
    for polynomials in turned_polynomials():
        chain = [*demodulator(recording, CF32), k7_decoder(polynomials), blocks.head(gr.sizeof_char, TRIAL_BITS)]
        bits, _ = gr_graph.output_of(folder, *chain)
        byte_at = np.packbits(np.lib.stride_tricks.sliding_window_view(bits, 8), axis=1).ravel()
        for start in range(signals.SETTLING_BITS, signals.SETTLING_BITS + group_bits):
            if byte_at[start : start + group_bits : WORD_BITS].tolist() == GROUP_SYNC:
                return polynomials, start
    raise Failure("the peer found no packets")


def receive_dvbs(folder: Path) -> Result:
    packets = write_stream(folder / "sent.ts", DVBS_PACKETS)
    channel = ["--ebn0", DVBS_EBN0_DB, *SMALL_OFFSETS]
    recording = record(folder / "dvbs.cf32", *DVBS, *CF32.flags(), *channel, "--input", folder / "sent.ts")
    symbols = ours.symbols_in(recording, CF32.samples_per_symbol)

    polynomials, start = dvbs_alignment(recording, folder)
    stream, their_seconds = gr_graph.output_of(
        folder,
        *demodulator(recording, CF32),
        k7_decoder(polynomials),
        blocks.skiphead(gr.sizeof_char, start),
        blocks.pack_k_bits_bb(8),
        dtv.dvbt_convolutional_deinterleaver(136, 12, 17),
        dtv.dvbt_reed_solomon_dec(2, 8, 0x11D, 255, 239, 8, 51, 8),
        dtv.dvbt_energy_descramble(8),
    )
    their_loss = signals.share_lost(packets, signals.frames_in(stream.tobytes(), PACKET_BYTES))
    our_loss, our_seconds = receive_stream(recording, packets, *DVBS)
    their_figure = Figure(symbols / their_seconds, their_loss)
    return Result(Figure(symbols / our_seconds, our_loss), their_figure, at_ebn0(DVBS_EBN0_DB))


def receive_dvbs2(folder: Path) -> Result:
    channel = ["--ebn0", DVBS2_EBN0_DB, "--cfo", "50k", "--clock-ppm", 50]
    recording = CF32.record(folder / "dvbs2", DVBS2_RECEIVED_SYMBOLS, *DVBS2, "--pilots", *channel)
    our_figure = ours.receiver(recording, CF32.samples_per_symbol, "--framing", "dvbs2", *CF32.flags())
    return Result(our_figure, yardstick(folder), at_ebn0(DVBS2_EBN0_DB))


def dvbs2_transmitter() -> list[Block]:
    size, rate, points = dtv.FECFRAME_NORMAL, dtv.C1_2, dtv.MOD_QPSK
    code = (dtv.STANDARD_DVBS2, size, rate)
    return [
        dtv.dvb_bbheader_bb(*code, dtv.RO_0_35, dtv.INPUTMODE_NORMAL, dtv.INBAND_OFF, 0, 0),
        dtv.dvb_bbscrambler_bb(*code),
        dtv.dvb_bch_bb(*code),
        dtv.dvb_ldpc_bb(*code, dtv.MOD_OTHER),
        dtv.dvbs2_interleaver_bb(size, rate, points),
        dtv.dvbs2_modulator_bc(size, rate, points, dtv.INTERPOLATION_OFF),
        # It puts a zero after each symbol.
        dtv.dvbs2_physical_cc(size, rate, points, dtv.PILOTS_OFF, 0),
        filters.fft_filter_ccf(1, pulse(2 * SIGNAL_RMS, 2)),
    ]


def transmit_dvbs2(folder: Path) -> Result:
    """Each is timed with its samples thrown away. A short run of each is kept, and `rx` checks it."""
    stream = folder / "sent.ts"
    packets = write_stream(stream, DVBS2_PACKETS)
    source = packets.ravel()
    gr_graph.run_to_file(folder / "theirs.cf32", gr_graph.source_of(source), *dvbs2_transmitter())
    record(folder / "ours.cf32", *DVBS2, "--input", stream)

    def seconds_for(count: int) -> float:
        return gr_graph.drain(count, gr_graph.source_of(source, repeat=True), *dvbs2_transmitter())

    their_rate = 8 * gr_graph.speed(seconds_for, len(source))
    length = ["--repeat", "--duration", DVBS2_SENT_SYMBOLS / CF32.symbol_rate]
    summary, seconds = ours.timed("summary", "tx", *DVBS2, "--input", stream, *length, "--output", os.devnull)
    our_rate = 8 * PACKET_BYTES * summary["packets"] / seconds
    our_loss, _ = receive_stream(folder / "ours.cf32", packets, *DVBS2)
    their_loss, _ = receive_stream(folder / "theirs.cf32", packets, *DVBS2)
    return Result(Figure(our_rate, our_loss), Figure(their_rate, their_loss))


ROWS = [
    Row("`rx` of DVB-S `qpsk:1/2`", "GNU Radio, with gr-dtv's outer code", receive_dvbs, "symbol", "PER"),
    Row("`rx` of DVB-S2 `qpsk:1/2` with pilots", "Yardstick", receive_dvbs2, "symbol"),
    Row("`tx` of DVB-S2 `qpsk:1/2`", "gr-dtv", transmit_dvbs2, errors="PER"),
]

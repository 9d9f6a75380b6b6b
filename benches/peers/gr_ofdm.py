"""gr-digital's OFDM receiver. It cannot read trellink's format, so each has its own, and payload bits are counted."""

from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, gr

from . import gr_graph, ours, signals
from .gr_psk import CF32
from .rows import Figure, Result, Row

# Its equaliser goes by one block of known symbols, so it needs a strong signal.
SNR_DB = 22
# In cycles per symbol.
CARRIER_OFFSET = 5e-4
OUR_SYMBOLS = 5e6
PACKETS = 600
PACKET_BYTES = 500
# It loses some of the packets that follow each other with no gap.
GAP_SAMPLES = 80
LENGTH_TAG = "packet_length"
QPSK_BITS = 2


def their_receiver(folder: Path) -> Figure:
    packets = signals.random_frames(PACKETS, PACKET_BYTES)
    recording = folder / "theirs.cf32"
    if not recording.exists():
        tagger = blocks.stream_to_tagged_stream(gr.sizeof_char, 1, PACKET_BYTES, LENGTH_TAG)
        transmitter = digital.ofdm_tx(packet_length_tag_key=LENGTH_TAG, bps_payload=QPSK_BITS)
        gr_graph.run_to_file(recording, gr_graph.source_of(packets.ravel()), tagger, transmitter)
        bursts = np.fromfile(recording, np.complex64).reshape(PACKETS, -1)
        samples = np.pad(bursts / bursts.std(), [(0, 0), (0, GAP_SAMPLES)]).ravel()
        samples *= np.exp(2j * np.pi * CARRIER_OFFSET * np.arange(len(samples)))
        signals.with_noise(samples, signals.deviation(1, SNR_DB)).astype(np.complex64).tofile(recording)

    source = blocks.file_source(gr.sizeof_gr_complex, str(recording))
    data, seconds = gr_graph.output_of(folder, source, digital.ofdm_rx(bps_payload=QPSK_BITS))
    loss = signals.share_lost(packets, signals.frames_in(data.tobytes(), PACKET_BYTES))
    return Figure(8 * packets.size / seconds, loss)


def receive(folder: Path) -> Result:
    channel = ["--esn0", SNR_DB, "--cfo", CARRIER_OFFSET * CF32.symbol_rate]
    recording = CF32.record(folder / "ours", OUR_SYMBOLS, "--framing", "ofdm", "--scheme", "uncoded:psk4", *channel)
    summary, seconds = ours.receive(recording, "--framing", "ofdm", *CF32.flags())
    return Result(Figure(summary["bits"] / seconds, summary["fer"]), their_receiver(folder), f"SNR {SNR_DB} dB")


ROWS = [Row("`rx` of OFDM, uncoded QPSK", "gr-digital, on its own format of 64 carriers", receive, errors="FER")]

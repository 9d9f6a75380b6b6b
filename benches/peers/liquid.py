"""liquid-dsp's symbol tracker and block decoders."""

import ctypes
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import record

from . import ours, signals
from .rows import Figure, Result, Row, at_ebn0

LIQUID = ctypes.CDLL("libliquid.so.1")
LIQUID.fec_create.restype = ctypes.c_void_p
LIQUID.symtrack_cccf_create.restype = ctypes.c_void_p

QPSK_SIGNAL = ["--framing", "prbs", "--modulation", "qpsk", "--pattern", "prbs15"]
QPSK_RATES = ["--symbol-rate", "1M", "--sample-rate", "2M"]
QPSK_EBN0_DB = 9
QPSK_SYMBOLS = 10_000_000
# The tracker is slow, so it gets only the start of the recording.
TRACKED_SYMBOLS = 1_000_000
PULSE_DELAY_SYMBOLS = 4
ROLLOFF = 0.35
LOOP_BANDWIDTH = 0.1
# Whole words of each block code.
MESSAGE_BYTES = 300_000
BLOCK_EBN0_DB = 6.5


def receive_qpsk(folder: Path) -> Result:
    """Slicing its symbols and settling the quarter turn are not timed."""
    channel = ["--ebn0", QPSK_EBN0_DB, "--cfo", 500, "--clock-ppm", 40]
    recording = record(folder / "qpsk.cf32", *QPSK_SIGNAL, *QPSK_RATES, *channel, "--bits", 2 * QPSK_SYMBOLS)
    samples = np.fromfile(recording, np.complex64, 2 * TRACKED_SYMBOLS)
    symbols = np.zeros(2 * len(samples), np.complex64)
    count = ctypes.c_uint()

    pulse = (LIQUID.liquid_getopt_str2firfilt(b"rrcos"), 2, PULSE_DELAY_SYMBOLS, ctypes.c_float(ROLLOFF))
    tracker = ctypes.c_void_p(LIQUID.symtrack_cccf_create(*pulse, LIQUID.liquid_getopt_str2mod(b"qpsk")))
    LIQUID.symtrack_cccf_set_bandwidth(tracker, ctypes.c_float(LOOP_BANDWIDTH))
    LIQUID.symtrack_cccf_set_eq_off(tracker)
    start = time.process_time()
    LIQUID.symtrack_cccf_execute_block(tracker, samples.ctypes, len(samples), symbols.ctypes, ctypes.byref(count))
    seconds = time.process_time() - start
    LIQUID.symtrack_cccf_destroy(tracker)

    turns = [symbols[: count.value], 1j * symbols[: count.value]]
    ber = min(signals.prbs15_ber(turn.view(np.float32) > 0, 2 * TRACKED_SYMBOLS) for turn in turns)
    our_figure = ours.receiver(recording, 2, *QPSK_SIGNAL, *QPSK_RATES)
    return Result(our_figure, Figure(TRACKED_SYMBOLS / seconds, ber), at_ebn0(QPSK_EBN0_DB))


def block_decoder(name: str, is_soft: bool) -> Figure:
    scheme = LIQUID.liquid_getopt_str2fec(name.encode())
    code = ctypes.c_void_p(LIQUID.fec_create(scheme, None))
    bits = signals.random_bits(8 * MESSAGE_BYTES)
    encoded = np.zeros(LIQUID.fec_get_enc_msg_length(scheme, MESSAGE_BYTES), np.uint8)
    LIQUID.fec_encode(code, MESSAGE_BYTES, np.packbits(bits).ctypes, encoded.ctypes)
    values = signals.antipodal(np.unpackbits(encoded), MESSAGE_BYTES / len(encoded), BLOCK_EBN0_DB)

    received = signals.soft_bytes(values) if is_soft else np.packbits(values > 0)
    decoder = LIQUID.fec_decode_soft if is_soft else LIQUID.fec_decode
    decoded = np.zeros(MESSAGE_BYTES, np.uint8)
    start = time.process_time()
    decoder(code, MESSAGE_BYTES, received.ctypes, decoded.ctypes)
    seconds = time.process_time() - start
    LIQUID.fec_destroy(code)
    return Figure(len(bits) / seconds, signals.share_wrong(bits, np.unpackbits(decoded)))


def decode(scheme: str, name: str, is_soft: bool, folder: Path) -> Result:
    our_figure, _ = ours.decode(scheme, BLOCK_EBN0_DB)
    return Result(our_figure, block_decoder(name, is_soft), at_ebn0(BLOCK_EBN0_DB))


ROWS = [
    Row("Decode `block:hamming7:pam2`", "liquid-dsp", partial(decode, "block:hamming7:pam2", "h74", True)),
    Row(
        "Decode `block:golay24:pam2`",
        "liquid-dsp, with hard decisions, where ours are soft",
        partial(decode, "block:golay24:pam2", "g2412", False),
    ),
    Row("`rx` of uncoded QPSK", "liquid-dsp's `symtrack`", receive_qpsk, "symbol"),
]

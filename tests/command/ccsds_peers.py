"""A CCSDS transmitter and receiver made of other people's blocks: gr-satellites, gr-fec and gr-digital.

    ccsds_peers.py send|receive SOURCE TARGET [key=value ...]

Samples are cf32, at four to a symbol. The keys are the fields of `Variant`.
"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
import satellites
from gnuradio import analog, blocks, channels, digital, fec, filter, gr

SAMPLES_PER_SYMBOL = 4
MARKER = bytes.fromhex("1acffc1d")
# 171 and 133 with the newest bit lowest, as gr-fec takes them. A minus sign inverts an output.
GENERATORS = (79, 109)
# The two generators' rows of each pattern.
PATTERNS = {
    "1/2": ("1", "1"),
    "2/3": ("10", "11"),
    "3/4": ("101", "110"),
    "5/6": ("10101", "11010"),
    "7/8": ("1000101", "1111010"),
}
# A whole number of every pattern's periods.
CODER_BITS = 8 * 210


@dataclass(frozen=True)
class Variant:
    code: str = "concatenated"
    puncture: str = "1/2"
    frame_bytes: str = "223"
    interleave: str = "1"
    basis: str = "dual"
    differential: str = "false"
    randomiser: str = "true"
    modulation: str = "bpsk"
    precoding: str = "true"
    esn0: str = "12"

    @property
    def has_outer(self) -> bool:
        return self.code in ("concatenated", "rs")

    @property
    def has_inner(self) -> bool:
        return self.code in ("concatenated", "conv")

    @property
    def pattern(self) -> str:
        return "".join(first + second for first, second in zip(*PATTERNS[self.puncture], strict=True))

    @property
    def generators(self) -> list[int]:
        first, second = GENERATORS
        return [first, -second if self.puncture == "1/2" else second]


def through(items: np.ndarray, *chain: Any, gives: type = np.uint8) -> np.ndarray:
    sources = {"u": blocks.vector_source_b, "f": blocks.vector_source_f, "c": blocks.vector_source_c}
    sinks = {"u": blocks.vector_sink_b, "f": blocks.vector_sink_f, "c": blocks.vector_sink_c}
    sink = sinks[np.dtype(gives).kind]()
    graph = gr.top_block()
    graph.connect(sources[items.dtype.kind](items.tolist()), *chain, sink)
    graph.run()
    return np.array(sink.data(), gives)


def through_messages(block: Any, messages: list[bytes]) -> list[bytes]:
    """For a block of gr-satellites that takes PDUs. What it cannot decode is left out."""
    store = blocks.message_debug()
    graph = gr.top_block()
    graph.msg_connect((block, "out"), (store, "store"))
    for message in messages:
        block.to_basic_block()._post(
            pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(message), list(message)))
        )
    block.to_basic_block()._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    return [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(k)))) for k in range(store.num_messages())]


def bits_of(data: bytes) -> np.ndarray:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def randomised(bits: np.ndarray, variant: Variant) -> np.ndarray:
    if variant.randomiser == "false":
        return bits
    return through(bits, digital.additive_scrambler_bb(0xA9, 0xFF, 7))


def pulse() -> list[float]:
    return filter.firdes.root_raised_cosine(SAMPLES_PER_SYMBOL, SAMPLES_PER_SYMBOL, 1, 0.35, 16 * SAMPLES_PER_SYMBOL)


def modulate(bits: np.ndarray, variant: Variant) -> np.ndarray:
    if variant.modulation == "gmsk":
        if variant.precoding == "true":
            bits = through(bits, digital.diff_decoder_bb(2)) ^ (np.arange(len(bits)) % 2).astype(np.uint8)
        return through(bits, digital.gmsk_mod(SAMPLES_PER_SYMBOL, 0.35, do_unpack=False), gives=np.complex64)
    symbols = (2.0 * bits - 1).astype(np.complex64)
    if variant.modulation != "bpsk":
        symbols = symbols[:-1:2] + 1j * symbols[1::2]
    samples = through(symbols, filter.interp_fir_filter_ccf(SAMPLES_PER_SYMBOL, pulse()), gives=np.complex64)
    if variant.modulation == "oqpsk":
        samples.imag = np.roll(samples.imag, SAMPLES_PER_SYMBOL // 2)
    return samples


def send(source: str, target: str, variant: Variant) -> None:
    frames = [frame.tobytes() for frame in np.fromfile(source, np.uint8).reshape(-1, int(variant.frame_bytes))]
    if variant.has_outer:
        frames = through_messages(satellites.encode_rs(variant.basis == "dual", int(variant.interleave)), frames)
    random = np.random.default_rng(1)
    parts = [random.integers(0, 2, 1003, np.uint8)]
    for frame in frames:
        parts += [bits_of(MARKER), randomised(bits_of(frame), variant)]
    bits = np.concatenate([*parts, random.integers(0, 2, 2 * CODER_BITS, np.uint8)])
    if variant.differential == "true":
        bits = through(bits, digital.diff_encoder_bb(2))
    if variant.has_inner:
        encoder = fec.encoder(fec.cc_encoder_make(CODER_BITS, 7, 2, variant.generators), 1, 1)
        bits = through(bits, encoder, fec.puncture_bb(len(variant.pattern), int(variant.pattern, 2)))
    samples = modulate(bits, variant)
    power = np.mean(np.abs(samples) ** 2)
    noise = float(np.sqrt(power * SAMPLES_PER_SYMBOL / 10 ** (float(variant.esn0) / 10)))
    channel = channels.channel_model(noise, 0.002, 1 + 40e-6, [np.exp(2j)], 7)
    through(np.pad(samples, 20_000).astype(np.complex64), channel, gives=np.complex64).tofile(target)


def demodulate(samples: np.ndarray, variant: Variant) -> np.ndarray:
    """Soft values of a clean signal whose first sample is a symbol's centre, with no offsets."""
    if variant.modulation == "gmsk":
        frequency = through(samples, analog.quadrature_demod_cf(1), gives=np.float32)
        sums = np.convolve(frequency, np.ones(SAMPLES_PER_SYMBOL), "same")
        values = max((sums[k::SAMPLES_PER_SYMBOL] for k in range(SAMPLES_PER_SYMBOL)), key=lambda v: np.abs(v).mean())
        if variant.precoding == "true":
            changes = (values > 0) ^ (np.arange(len(values)) % 2 == 0)
            values = 2.0 * through(changes.astype(np.uint8), digital.diff_encoder_bb(2)) - 1
        return values.astype(np.float32)
    filtered = through(samples, filter.fir_filter_ccf(1, pulse()), gives=np.complex64)
    values = filtered.real[::SAMPLES_PER_SYMBOL]
    if variant.modulation != "bpsk":
        delay = SAMPLES_PER_SYMBOL // 2 if variant.modulation == "oqpsk" else 0
        values = np.stack([values, np.roll(filtered.imag, -delay)[::SAMPLES_PER_SYMBOL]], axis=1).ravel()
    return values


def decode_inner(values: np.ndarray, variant: Variant) -> np.ndarray:
    if variant.has_inner:
        soft = np.clip(128 + 48 * values / np.abs(values).mean(), 0, 255).astype(np.uint8)
        depuncturer = fec.depuncture_bb(len(variant.pattern), int(variant.pattern, 2), 0, 128)
        decoder = fec.decoder(fec.cc_decoder.make(CODER_BITS, 7, 2, variant.generators), 1, 1)
        bits = through(np.pad(soft, (0, 4 * CODER_BITS), constant_values=128), depuncturer, decoder)
    else:
        bits = (values > 0).astype(np.uint8)
    return through(bits, digital.diff_decoder_bb(2)) if variant.differential == "true" else bits


def frames_in(bits: np.ndarray, variant: Variant) -> list[bytes]:
    block_bits = 8 * (int(variant.frame_bytes) + 32 * int(variant.interleave) * variant.has_outer)
    starts = np.flatnonzero(np.correlate(2.0 * bits - 1, 2.0 * bits_of(MARKER) - 1) == 32) + 32
    frames = [np.packbits(randomised(bits[start : start + block_bits], variant)).tobytes() for start in starts]
    if variant.has_outer and frames:
        return through_messages(satellites.decode_rs(variant.basis == "dual", int(variant.interleave)), frames)
    return frames


def receive(source: str, target: str, variant: Variant) -> None:
    """It tries each place in the pattern. Only precoded GMSK, from a discriminator, may have the other polarity."""
    values = demodulate(np.fromfile(source, np.complex64), variant)
    readings = [values]
    if variant.modulation == "gmsk" and variant.precoding == "true":
        alternated = values * np.resize([1, -1], len(values)).astype(np.float32)
        readings = [values, -values, alternated, -alternated]
    places = range(variant.pattern.count("1"))
    tries = [frames_in(decode_inner(reading[place:], variant), variant) for reading in readings for place in places]
    np.frombuffer(b"".join(max(tries, key=len)), np.uint8).tofile(target)


if __name__ == "__main__":
    command, source_name, target_name, *settings = sys.argv[1:]
    chosen = Variant(**dict(setting.split("=") for setting in settings))
    {"send": send, "receive": receive}[command](source_name, target_name, chosen)

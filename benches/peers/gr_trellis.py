"""gr-trellis on trellink's trellis codes, as docs/reference/air-format.md defines them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import event
from gnuradio import analog, blocks, digital, gr, trellis

from . import gr_graph, ours, signals
from .gr_graph import Block
from .rows import Figure, Result, Row, at_ebn0
from .signals import Array

BLOCK_STEPS = 4096
STEPS = 32 * BLOCK_STEPS
SWEEP_EBN0_DB = 6
SWEEP_BITS = 2e8
V32_NEXT = ["0231", "4756", "1320", "7465", "2013", "6574", "3102", "5647"]

# From a state and a word of information bits, to the next state and the label.
Step = Callable[[int, int], tuple[int, int]]


def feedforward(state: int, word: int) -> tuple[int, int]:
    register = word << 2 | state
    return register >> 1, (register & 7).bit_count() % 2 * 2 + (register & 5).bit_count() % 2


def feedback(*checks: int) -> Step:
    def step(state: int, word: int) -> tuple[int, int]:
        label = word << 1 | state & 1
        for bit, check in enumerate(checks):
            state ^= check * (label >> bit & 1)
        return state >> 1, label

    return step


def v32(state: int, word: int) -> tuple[int, int]:
    following = int(V32_NEXT[state][word & 3])
    return following, word << 1 | following >> 2


@dataclass(frozen=True)
class Code:
    scheme: str
    bits_per_step: int
    states: int
    step: Step

    def points(self) -> Array:
        points = np.array([complex(*pair) for pair in event("analysis", "analyze", "--scheme", self.scheme)["points"]])
        return points.real if "pam" in self.scheme else points

    def machine(self) -> Any:
        words = 1 << self.bits_per_step
        branches = [self.step(state, word) for state in range(self.states) for word in range(words)]
        following, labels = zip(*branches, strict=True)
        return trellis.fsm(words, self.states, 2 * words, following, labels)

    def decoder(self, points: Array) -> Block:
        viterbi = trellis.viterbi_combined_cb if np.iscomplexobj(points) else trellis.viterbi_combined_fb
        return viterbi(self.machine(), BLOCK_STEPS, -1, -1, 1, points.tolist(), digital.TRELLIS_EUCLIDEAN)


DEFAULT = Code("conv:7,5:pam4", 1, 4, feedforward)
CODES = [
    DEFAULT,
    Code("tcm:64:pam4", 1, 64, feedback(0o103, 0o24)),
    Code("tcm:8:psk8", 2, 8, feedback(0o11, 0o2, 0o4)),
    Code("tcm:64:psk8", 2, 64, feedback(0o103, 0o30, 0o66)),
    Code("tcm:256:psk8", 2, 256, feedback(0o435, 0o72, 0o130)),
    Code("v32:qam32", 4, 8, v32),
]


def decode(code: Code, folder: Path) -> Result:
    our_figure, ebn0_db = ours.decode(code.scheme)
    points = code.points()
    words = np.random.default_rng(1).integers(0, 1 << code.bits_per_step, STEPS, np.uint8)
    labels, _ = gr_graph.output_of(folder, gr_graph.source_of(words), trellis.encoder_bb(code.machine(), 0))
    received = signals.with_noise(points[labels], signals.deviation(code.bits_per_step, ebn0_db))

    decoded, _ = gr_graph.output_of(folder, gr_graph.source_of(received), code.decoder(points))
    ber = int(np.unpackbits(words ^ decoded).sum()) / (code.bits_per_step * STEPS)
    steps_per_second = gr_graph.decoder_speed(received, partial(code.decoder, points))
    return Result(our_figure, Figure(code.bits_per_step * steps_per_second, ber), at_ebn0(ebn0_db))


def sweep(folder: Path) -> Result:
    """GNU Radio is spared the making of data and the counting of errors."""
    points = DEFAULT.points()
    bits = signals.random_bits(STEPS)

    def simulate(sink: Block, count: int) -> float:
        source = [gr_graph.source_of(bits, repeat=True), blocks.head(gr.sizeof_char, count)]
        mapper = [trellis.encoder_bb(DEFAULT.machine(), 0), digital.chunks_to_symbols_bf(points.tolist(), 1)]
        noise = analog.noise_source_f(analog.GR_GAUSSIAN, signals.deviation(1, SWEEP_EBN0_DB), 1)
        adder = blocks.add_ff()
        graph = gr.top_block()
        graph.connect(*source, *mapper, adder, DEFAULT.decoder(points), sink)
        graph.connect(noise, (adder, 1))
        return gr_graph.seconds_to_run(graph)

    kept = blocks.vector_sink_b()
    simulate(kept, STEPS)
    ber = signals.share_wrong(bits, np.array(kept.data()))
    rate = gr_graph.speed(partial(simulate, blocks.null_sink(gr.sizeof_char)), STEPS)
    return Result(ours.sweep(DEFAULT.scheme, SWEEP_EBN0_DB, SWEEP_BITS), Figure(rate, ber), at_ebn0(SWEEP_EBN0_DB))


ROWS = [
    Row(f"`sweep` of `{DEFAULT.scheme}`", "gr-trellis and gr-analog's noise", sweep),
    *(Row(f"Decode `{code.scheme}`", "gr-trellis", partial(decode, code)) for code in CODES),
]

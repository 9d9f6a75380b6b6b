"""Times GNU Radio on the work that `trellink bench` does, and prints one JSON object.

Run it with the system's Python, which has the Debian bindings. It reads a JSON object on standard input that gives each
scheme's points and Eb/N0, and the path of a cf32 recording at two samples per symbol.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import analog, blocks, digital, fec, gr, trellis
from gnuradio import filter as filters
from numpy.typing import NDArray

BLOCK = 4096
SECONDS = 1.0
V32_NEXT = [
    [0, 2, 3, 1],
    [4, 7, 5, 6],
    [1, 3, 2, 0],
    [7, 4, 6, 5],
    [2, 0, 1, 3],
    [6, 5, 7, 4],
    [3, 1, 0, 2],
    [5, 6, 4, 7],
]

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
    following = V32_NEXT[state][word & 3]
    return following, word << 1 | following >> 2


# Information bits per step, states, and the step.
TRELLISES: dict[str, tuple[int, int, Step]] = {
    "conv:7,5:pam4": (1, 4, feedforward),
    "tcm:64:pam4": (1, 64, feedback(0o103, 0o24)),
    "tcm:8:psk8": (2, 8, feedback(0o11, 0o2, 0o4)),
    "tcm:64:psk8": (2, 64, feedback(0o103, 0o30, 0o66)),
    "v32:qam32": (4, 8, v32),
}


def machine(scheme: str) -> Any:
    bits, states, step = TRELLISES[scheme]
    branches = [step(state, word) for state in range(states) for word in range(1 << bits)]
    return trellis.fsm(1 << bits, states, 2 << bits, [b[0] for b in branches], [b[1] for b in branches])


def run(*chain: Any) -> float:
    """Runs the blocks in a line, and returns the processor time."""
    graph = gr.top_block()
    graph.connect(*chain)
    start = time.process_time()
    graph.run()
    return time.process_time() - start


def speed(seconds_for: Callable[[int], float]) -> float:
    """Items per processor second, from a run long enough to time."""
    count = 50 * BLOCK
    count = max(count, int(count * SECONDS / seconds_for(count)))
    return count / seconds_for(count)


def drain(source: Any, size: int, count: int, *chain: Any) -> float:
    return run(
        source, blocks.head(size, count), *chain, blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0))
    )


def check(sent: NDArray[Any], decoded: Any) -> None:
    got = np.array(decoded, dtype=np.uint8)
    ber = np.unpackbits(sent[: len(got)].astype(np.uint8) ^ got).sum() / len(got)
    if ber > 1e-2:
        sys.exit(f"a GNU Radio decoder is set up wrongly: {ber:.3f} errors per word")


def decode_trellis(scheme: str, points: NDArray[np.complex128], ebn0_db: float) -> float:
    bits, _, step = TRELLISES[scheme]
    random, state, labels = np.random.default_rng(1), 0, []
    words = random.integers(0, 1 << bits, 50 * BLOCK)
    for word in words:
        state, label = step(state, int(word))
        labels.append(label)
    sigma = (2 * bits * 10 ** (ebn0_db / 10)) ** -0.5
    noisy = points[labels] + sigma * (random.normal(size=len(labels)) + 1j * random.normal(size=len(labels)))
    real = "pam" in scheme
    source = blocks.vector_source_f if real else blocks.vector_source_c
    viterbi = trellis.viterbi_combined_fb if real else trellis.viterbi_combined_cb
    values, table = (noisy.real.tolist(), points.real.tolist()) if real else (noisy.tolist(), points.tolist())

    def decoder() -> Any:
        return viterbi(machine(scheme), BLOCK, -1, -1, 1, table, digital.TRELLIS_EUCLIDEAN)

    sink = blocks.vector_sink_b()
    run(source(values), decoder(), sink)
    check(words, sink.data())
    return bits * speed(lambda count: drain(source(values, True), 4 if real else 8, count, decoder()))


def decode_k7(ebn0_db: float) -> float:
    """gr-fec's decoder is given bytes, so its figure leaves out the conversion from floats."""
    random = np.random.default_rng(1)
    bits = random.integers(0, 2, 50 * BLOCK)
    taps = [[polynomial >> i & 1 for i in range(7)] for polynomial in (109, 79)]
    coded = np.stack([np.convolve(bits, tap)[: len(bits)] % 2 for tap in taps], axis=1).ravel()
    noisy = 2.0 * coded - 1 + random.normal(size=len(coded)) * 10 ** (-ebn0_db / 20)
    soft = np.clip(128 + 48 * noisy, 0, 255).astype(int).tolist()

    def decoder() -> Any:
        return fec.decoder(fec.cc_decoder.make(BLOCK, 7, 2, [109, 79], 0, -1, fec.CC_STREAMING, False), 1, 1)

    sink = blocks.vector_sink_b()
    run(blocks.vector_source_b(soft), decoder(), sink)
    # In streaming mode its output is late by the code's memory.
    late = min((0, 6), key=lambda delay: np.count_nonzero(np.array(sink.data()[delay : delay + 999]) != bits[:999]))
    check(bits, sink.data()[late:])
    return speed(lambda count: drain(blocks.vector_source_b(soft, True), 1, count, decoder())) / 2


def modem(levels: list[float], ebn0_db: float, recording: str) -> dict[str, float]:
    fsm, rrc = machine("conv:7,5:pam4"), filters.firdes.root_raised_cosine(1, 2, 1, 0.35, 33)
    bits = np.random.default_rng(1).integers(0, 2, 50 * BLOCK).tolist()

    def viterbi() -> Any:
        return trellis.viterbi_combined_fb(fsm, BLOCK, -1, -1, 1, levels, digital.TRELLIS_EUCLIDEAN)

    def mapper() -> list[Any]:
        return [trellis.encoder_bb(fsm, 0), digital.chunks_to_symbols_bf(levels, 1)]

    def transmit(symbols: int) -> float:
        shaper = [blocks.stream_to_vector(4, 2), filters.interp_fir_filter_ccf(2, rrc)]
        return drain(blocks.vector_source_b(bits, True), 1, 2 * symbols, *mapper(), *shaper)

    def receive(symbols: int) -> float:
        timing = digital.symbol_sync_cc(digital.TED_GARDNER, 2, 0.005, 1.0, 1.0, 0.01, 1)
        front = [analog.agc_cc(1e-4), filters.fir_filter_ccf(1, rrc), timing, digital.costas_loop_cc(0.005, 4)]
        return drain(
            blocks.file_source(8, recording, True), 8, 2 * symbols, *front, blocks.vector_to_stream(4, 2), viterbi()
        )

    def sweep(count: int) -> float:
        graph, adder = gr.top_block(), blocks.add_ff()
        graph.connect(analog.noise_source_f(analog.GR_GAUSSIAN, (2 * 10 ** (ebn0_db / 10)) ** -0.5, 1), (adder, 1))
        graph.connect(
            blocks.vector_source_b(bits, True), blocks.head(1, count), *mapper(), adder, viterbi(), blocks.null_sink(1)
        )
        start = time.process_time()
        graph.run()
        return time.process_time() - start

    return {
        f"{name}/conv:7,5:pam4": speed(work) for name, work in [("rx", receive), ("tx", transmit), ("sweep", sweep)]
    }


def main() -> None:
    request = json.load(sys.stdin)
    points = {name: np.array(pairs) @ [1, 1j] for name, pairs in request["points"].items()}
    ebn0 = request["ebn0_db"]
    figures = {f"decode/{name}": decode_trellis(name, points[name], ebn0[name]) for name in TRELLISES}
    figures["decode/conv:171,133:pam2"] = decode_k7(ebn0["conv:171,133:pam2"])
    figures |= modem(points["conv:7,5:pam4"].real.tolist(), ebn0["conv:7,5:pam4"], request["recording"])
    print(json.dumps({"version": gr.version(), "figures": figures}))


if __name__ == "__main__":
    main()

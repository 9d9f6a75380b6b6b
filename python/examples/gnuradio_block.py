"""trellink's Viterbi decoder as a block in a GNU Radio flowgraph, behind GNU Radio's own encoder and noise.

Run it with a Python that has both. On Debian: `/usr/bin/python3 -m venv --system-site-packages radio`, and then
`radio/bin/pip install` the wheel. In GNU Radio Companion, paste this file into an Embedded Python Block.
"""

import math

import numpy as np
import trellink
from gnuradio import analog, blocks, digital, gr, trellis
from numpy.typing import NDArray

SCHEME = "conv:171,133:psk4"
GENERATORS = [0o171, 0o133]
BITS = 2_000_000
EBN0_DB = 3.0


class ViterbiDecoder(gr.basic_block):  # type: ignore[misc]
    """Symbols of unit energy in, and bits out, one to a byte.

    GNU Radio does not tell a Python block that its input has ended, so the last few thousand bits stay inside.
    """

    def __init__(self, scheme: str = SCHEME) -> None:
        """Take any trellis scheme of `trellink.schemes()`."""
        super().__init__(name="trellink Viterbi decoder", in_sig=[np.complex64], out_sig=[np.uint8])
        self._decoder = trellink.StreamDecoder(scheme)
        self._waiting = np.empty(0, np.uint8)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Ask for no symbols while bits are waiting to leave."""
        return [0 if self._waiting.size > 0 else 1]

    def general_work(self, input_items: list[NDArray[np.complex64]], output_items: list[NDArray[np.uint8]]) -> int:
        """Decode all the symbols that have come, and give as many bits as there is room for."""
        if self._waiting.size == 0:
            symbols = input_items[0]
            self._waiting = self._decoder.feed(symbols)
            self.consume(0, len(symbols))
        count = min(self._waiting.size, len(output_items[0]))
        output_items[0][:count] = self._waiting[:count]
        self._waiting = self._waiting[count:]
        return count


def main() -> None:
    """Send random bits through the flowgraph, and count the errors."""
    scheme = trellink.Scheme(SCHEME)
    assert scheme.points is not None
    sent = np.random.default_rng(1).integers(0, 2, BITS, dtype=np.uint8)
    n0 = 1 / (scheme.bits_per_symbol * 10 ** (EBN0_DB / 10))

    source = blocks.vector_source_b(sent.tolist())
    # The encoder does not keep its state machine alive.
    machine = trellis.fsm(1, 2, GENERATORS)
    encoder = trellis.encoder_bb(machine, 0)
    mapper = digital.chunks_to_symbols_bc(scheme.points.tolist())
    noise = analog.noise_source_c(analog.GR_GAUSSIAN, math.sqrt(n0), seed=1)
    adder = blocks.add_cc()
    decoder = ViterbiDecoder(SCHEME)
    sink = blocks.vector_sink_b()

    flowgraph = gr.top_block()
    flowgraph.connect(source, encoder, mapper, adder, decoder, sink)
    flowgraph.connect(noise, (adder, 1))
    flowgraph.run()

    decoded = np.array(sink.data(), np.uint8)
    errors = np.count_nonzero(decoded != sent[: decoded.size])
    print(f"{errors} errors in {decoded.size} bits: BER {errors / decoded.size:.2e} at {EBN0_DB} dB")


if __name__ == "__main__":
    main()

"""Runs and times GNU Radio's blocks. Building a graph is not timed."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .signals import Array

Block = Any

# A graph that is fed the same items again and again is timed for about this long.
SECONDS = 0.5

# Its notes go to standard output, where they would break the table.
gr.logging().set_default_level(gr.log_levels.err)


def seconds_to_run(graph: Any) -> float:
    start = time.process_time()
    graph.run()
    return time.process_time() - start


def run(*chain: Block) -> float:
    """Runs the blocks in a line, and returns the processor time."""
    graph = gr.top_block()
    graph.connect(*chain)
    return seconds_to_run(graph)


def item_size(block: Block) -> int:
    return int(block.output_signature().sizeof_stream_item(0))


def source_of(items: Array, repeat: bool = False) -> Block:
    kinds = {"u": blocks.vector_source_b, "f": blocks.vector_source_f, "c": blocks.vector_source_c}
    return kinds[items.dtype.kind](items.tolist(), repeat)


def run_to_file(path: Path, *chain: Block) -> float:
    sink = blocks.file_sink(item_size(chain[-1]), str(path))
    seconds = run(*chain, sink)
    sink.close()
    return seconds


def output_of(folder: Path, *chain: Block) -> tuple[Array, float]:
    """The bytes that a line of blocks gives, and its processor time."""
    seconds = run_to_file(folder / "output", *chain)
    return np.fromfile(folder / "output", np.uint8), seconds


def drain(count: int, source: Block, *chain: Block) -> float:
    """The processor time for so many of an endless source's items."""
    return run(source, blocks.head(item_size(source), count), *chain, blocks.null_sink(item_size(chain[-1])))


def speed(seconds_for: Callable[[int], float], trial_count: int) -> float:
    """Items per processor second. A trial tells how many make a run that is long enough to time."""
    count = max(trial_count, int(trial_count * SECONDS / seconds_for(trial_count)))
    return count / seconds_for(count)


def decoder_speed(items: Array, decoder: Callable[[], Block]) -> float:
    """The items that a decoder takes per processor second, with nothing to pay for keeping its output."""
    source = source_of(items, repeat=True)

    def seconds_for(count: int) -> float:
        source.rewind()
        return drain(count, source, decoder())

    return speed(seconds_for, len(items))

"""IT++'s turbo and LDPC decoders, on trellink's own codes. Both programs stop iterating when a word is done."""

import json
from pathlib import Path

import numpy as np
from common import ROOT

from . import ours, programs, signals
from .rows import Figure, Result, Row, at_ebn0
from .signals import Array

programs.require("g++", "itpp/itcomm.h")

# f, g and P of each encoder, as docs/reference/turbo.md lists them.
TURBO_ENCODERS = [27, 31, 2, 23, 35, 2]
TURBO_BLOCK = 4096
TURBO_ITERATIONS = 8
TURBO_SCHEME = f"turbo:1/2,block={TURBO_BLOCK},iterations={TURBO_ITERATIONS}:pam2"
TURBO_EBN0_DB = 2
TURBO_SECONDS = 1
LDPC_SCHEME = "ldpc:1/2:psk4"
LDPC_EBN0_DB = 2
LDPC_LENGTH = 64800
LDPC_DATA_BITS = 32400
LDPC_WORDS = 10
# In DVB-S2, each data bit of such a group has the checks of the first, moved along.
LDPC_GROUP = 360


def decode_turbo(folder: Path) -> Result:
    """Max-log-MAP is its fastest metric."""
    peer = programs.build(folder, "g++", ROOT / "benches/itpp_turbo.cpp", "-litpp")
    code = [*TURBO_ENCODERS, TURBO_BLOCK, TURBO_ITERATIONS]
    reply, _ = programs.run(peer, "time", *code, "LOGMAX", TURBO_EBN0_DB, TURBO_SECONDS)
    figure = json.loads(reply)
    our_figure, _ = ours.decode(TURBO_SCHEME, TURBO_EBN0_DB)
    return Result(our_figure, Figure(figure["per_cpu_second"], figure["ber"]), at_ebn0(TURBO_EBN0_DB))


def ldpc_codewords(messages: Array, folder: Path) -> Array:
    messages.tofile(folder / "messages")
    ours.through_block("ldpc_encoder", "bits", folder / "messages", folder / "codewords")
    return np.fromfile(folder / "codewords", np.uint8).reshape(-1, LDPC_LENGTH)


def ldpc_ones(folder: Path) -> Array:
    """Each check and bit that are joined. The parity is a running sum, so a lone data bit's checks are where it changes."""
    check_count = LDPC_LENGTH - LDPC_DATA_BITS
    leaders = np.arange(0, LDPC_DATA_BITS, LDPC_GROUP)
    lone_bits = np.zeros((len(leaders), LDPC_DATA_BITS), np.uint8)
    lone_bits[np.arange(len(leaders)), leaders] = 1
    ones: list[tuple[int, int]] = []
    for leader, codeword in zip(leaders, ldpc_codewords(lone_bits, folder), strict=True):
        checks = np.flatnonzero(np.diff(codeword[LDPC_DATA_BITS:], prepend=0))
        for member in range(LDPC_GROUP):
            moved = (checks + member * check_count // LDPC_GROUP) % check_count
            ones += [(int(check), int(leader) + member) for check in moved]
    ones += [(check, LDPC_DATA_BITS + check) for check in range(check_count)]
    ones += [(check + 1, LDPC_DATA_BITS + check) for check in range(check_count - 1)]
    return np.array(ones, np.int32)


def decode_ldpc(folder: Path) -> Result:
    peer = programs.build(folder, "g++", ROOT / "benches/peers/itpp_ldpc.cpp", "-litpp")
    ldpc_ones(folder).tofile(folder / "ones")
    bits = signals.random_bits(LDPC_WORDS * LDPC_DATA_BITS)
    code_rate = LDPC_DATA_BITS / LDPC_LENGTH
    received = signals.antipodal(ldpc_codewords(bits, folder), code_rate, LDPC_EBN0_DB)
    llrs = -2 * received / signals.deviation(code_rate, LDPC_EBN0_DB) ** 2
    llrs.tofile(folder / "llrs")
    reply, _ = programs.run(peer, LDPC_LENGTH, LDPC_DATA_BITS, folder / "ones", folder / "llrs", folder / "decoded")
    ber = signals.share_wrong(bits, np.fromfile(folder / "decoded", np.uint8))
    our_figure, _ = ours.decode(LDPC_SCHEME, LDPC_EBN0_DB)
    return Result(our_figure, Figure(len(bits) / float(reply), ber), at_ebn0(LDPC_EBN0_DB))


ROWS = [
    Row(f"Decode `{TURBO_SCHEME}`", "IT++, max-log-MAP", decode_turbo),
    Row(f"Decode `{LDPC_SCHEME}`", "IT++", decode_ldpc),
]

"""A mistake raises ValueError, with the command's own message where the command can make it."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import trellink
from helpers import command
from trellink import BinaryCode, Constellation, Receiver, Scheme, analyze, channel, link, receive, sweep, transmit

PSK = Scheme("tcm:8:psk8")
SYMBOLS = PSK.encode(b"ab")
SAMPLES = np.ones(1000, np.complex64)


@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("link --scheme tcm:9:psk8", lambda: link(scheme="tcm:9:psk8")),
        ("sweep --ebn0 3 --scheme tcm:9:psk8", lambda: Scheme("tcm:9:psk8")),
        ("sweep --ebn0 3 --scheme conv:6,5:pam4", lambda: sweep("conv:6,5:pam4", 3)),
        ("sweep --ebn0 nan", lambda: sweep(ebn0=np.nan)),
        ("link --ebn0 6 --esn0 6", lambda: link(ebn0=6, esn0=6)),
        ("link --rolloff 7", lambda: channel(SAMPLES, sample_rate=2e6, rolloff=7)),
        ("link --bits=-1", lambda: link(bits=-1)),
        ("link nothing", lambda: link("nothing")),
        ("tx --sample-rate 1M --symbol-rate 1M --output a.cf32", lambda: transmit(sample_rate=1e6, symbol_rate=1e6)),
        ("rx --input missing.cf32", lambda: receive("missing.cf32")),
        ("rx", receive),
        ("link --scheme tcm:9:psk8", lambda: Receiver(scheme="tcm:9:psk8")),
        ("analyze --search", lambda: analyze(search=True)),
    ],
)
def test_the_message_is_the_commands(line, call):
    refused = command(line)
    assert refused.returncode == 2
    with pytest.raises(ValueError) as caught:
        call()
    assert refused.stderr == f"error: {caught.value}\n"


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("similar argument exists: '--ebn0'", lambda: link(ebno=6)),
        ("--ebn0", sweep),
        ("takes one value", lambda: link(ebn0=[4, 5], bits=1)),
        ("takes one value", lambda: PSK.channel(SYMBOLS, ebn0=[4, 5])),
        ("empty list", lambda: sweep([], 5)),
        ("over 10000 values", lambda: sweep(ebn0=itertools.count())),
        ("give a number, a string or a path", lambda: link(ebn0=1j)),
        ("console", lambda: link(print="toml")),
        ("console", lambda: link(help=True)),
        ("progress", lambda: link(progress="yes")),
        ("keep one", lambda: transmit(b"a", input="a.txt")),
        ("keep one", lambda: receive(SAMPLES, input="a.cf32")),
        ("empty", lambda: receive([])),
        ("format", lambda: receive(b"abcdefgh")),
        ("shape", lambda: receive(np.ones((100, 2)))),
        ("array of numbers", lambda: receive(5)),
        ("string", lambda: Scheme(None)),
        ("encode", lambda: PSK.encode("text")),
        ("packbits", lambda: PSK.encode([True, False])),
        (r"data\[1\] is 256", lambda: PSK.encode([1, 256])),
        (r"data\[0\] is 0.5", lambda: PSK.encode([0.5])),
        ("array of numbers", lambda: PSK.encode(7)),
        ("array of numbers", lambda: PSK.decode([[1, 2], [3]])),
        ("masked", lambda: PSK.decode(np.ma.masked_equal([1, 2], 2))),
        ("3 bytes", lambda: PSK.decode(SYMBOLS, length=3)),
        ("no frame", lambda: PSK.decode(SYMBOLS[1:])),
        ("length", lambda: PSK.decode(SYMBOLS, length=10**18)),
        ("length", lambda: PSK.decode(SYMBOLS, length=-1)),
        ("noise_variance", lambda: PSK.decode(SYMBOLS, np.nan)),
        ("noise_variance", lambda: Scheme("polar:128,64:pam2").decode(np.ones(64, complex))),
        ("--decision", lambda: PSK.decode(SYMBOLS, decision="firm")),
        ("pam2", lambda: PSK.encode_bits(b"a")),
        ("no soft output", lambda: Scheme("polar:128,64:pam2").decode_llrs(np.ones(64, complex), 1)),
        ("limit", lambda: Scheme("conv:7,5:pam2").encode(np.zeros(1 << 27, np.uint8))),
        ("signed", lambda: Scheme("uncoded:pam2").decode_from_llrs(np.ones(8, np.uint8))),
        ("sample_rate", lambda: channel(SAMPLES, esn0=5)),
        ("bits_per_symbol", lambda: channel(SAMPLES, sample_rate=2e6, ebn0=5)),
        ("energy", lambda: channel(0 * SAMPLES, sample_rate=2e6)),
        ("carrier", lambda: channel(SAMPLES.real, sample_rate=2e6, cfo=1e3)),
        ("esn0", lambda: PSK.channel(SYMBOLS, snr=5)),
        ("real", lambda: PSK.decode(SYMBOLS.real)),
        ("does not fit", lambda: receive(SAMPLES, format="ci16")),
        ("does not fit", lambda: receive([0, 40_000], format="ci16")),
        ("scheme=", lambda: link("tcm:8:psk8")),
        ("scheme=", lambda: transmit("tcm:8:psk8")),
        ("4 GiB", lambda: transmit(bits=1e13)),
        ("pipes", lambda: transmit(output="-")),
        (r"bits\[1\] is 2", lambda: Constellation("psk4").map([0, 2])),
        ("pad them", lambda: Constellation("psk8").map([0, 1])),
        ("priors", lambda: Constellation("psk4").demap([1], 1, [0.0])),
        ("string", lambda: BinaryCode.convolutional([7, 5], 10)),
        ("give 16200", lambda: BinaryCode.ldpc("1/2-short").decode([1.0])),
        ("no trellis", lambda: trellink.StreamDecoder("shaped:2")),
        (".svg or .png", lambda: analyze().plot().save("a.pdf")),
    ],
)
def test_a_mistake_is_named(words, call):
    with pytest.raises(ValueError, match=words):
        call()
    assert list(Path().iterdir()) == []


@pytest.mark.filterwarnings("ignore::trellink.ResultWarning")
@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38, 1e-44, 0])
def test_wild_numbers_give_no_ber_and_no_crash(value):
    wild = np.full(50_000, complex(value, value), np.complex64)
    assert receive(wild, sample_rate=2e6).ber is None
    assert all(signal.framing is None for signal in trellink.scan(wild, sample_rate=2e6))
    for name in ["tcm:8:psk8", "conv:7,5:pam4+rs", "shaped:2", "turbo:1/2:pam2", "lattice:leech:4"]:
        scheme = Scheme(name)
        symbols = np.resize(wild, scheme.symbol_count(16))
        assert len(scheme.decode(symbols, 0, 16)) == 16

"""Encoding and decoding arrays, against known vectors, theory and komm."""

import itertools
import pickle
import tracemalloc

import komm
import numpy as np
import pytest
import trellink
from helpers import ROOT, bits_of, is_count_of, noise, pam2_ber, random_bytes, wrong_bits
from trellink import BinaryCode, Constellation, ResultWarning, Scheme, StreamDecoder, StreamEncoder

MESSAGE = b"coded modulation"


def test_the_thesis_code_gives_its_known_symbols():
    # From state 0, the bits 1011 0000 give the labels 11 10 00 01 01 11 00 00, and Gray 4-PAM has 00 01 11 10 rising.
    symbols = Scheme("conv:7,5:pam4").encode([0b1011_0000])
    assert symbols.dtype == np.complex64
    levels = symbols.view(np.float32) * np.sqrt(10)
    assert np.allclose(levels, [1, 3, -3, -1, -1, 1, -3, -3, -3, -3], atol=1e-5)


def test_every_listed_scheme_carries_a_message_of_any_length():
    listed = trellink.schemes()
    assert len(listed) > 100
    for row in listed:
        scheme = Scheme(row.scheme)
        assert scheme.bits_per_symbol == row.bits_per_symbol
        for message in [MESSAGE, b"x", b""]:
            symbols = scheme.encode(message)
            assert symbols.size == scheme.symbol_count(len(message))
            assert scheme.decode(symbols, noise_variance=1e-3, length=len(message)) == message, scheme


def test_uncoded_errors_are_those_of_theory():
    scheme = Scheme("uncoded:pam2")
    data = random_bytes(100_000)
    received = scheme.channel(scheme.encode(data), ebn0=5, seed=3)
    assert is_count_of(wrong_bits(scheme.decode(received), data), 8 * len(data), pam2_ber(5))


def test_the_channel_has_new_noise_unless_it_is_seeded():
    scheme = Scheme("tcm:8:psk8")
    symbols = scheme.encode(MESSAGE)
    assert not np.array_equal(scheme.channel(symbols, esn0=9), scheme.channel(symbols, esn0=9))
    assert np.array_equal(scheme.channel(symbols, esn0=9, seed=5), scheme.channel(symbols, esn0=9, seed=5))
    assert np.allclose(scheme.channel(symbols, phase=90), 1j * symbols, atol=1e-5)


def test_soft_decisions_beat_hard_ones():
    scheme = Scheme("conv:171,133:pam2")
    data = random_bytes(20_000)
    received = scheme.channel(scheme.encode(data), ebn0=3, seed=1)
    errors = [wrong_bits(scheme.decode(received, decision=kind), data) for kind in ["soft", "hard", "soft"]]
    assert errors[0] == errors[2] < errors[1] / 10


def test_any_type_and_layout_decodes_alike():
    scheme = Scheme("tcm:8:psk8")
    symbols = scheme.encode(MESSAGE)
    read_only = symbols.copy()
    read_only.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + symbols.tobytes(), np.complex64, offset=1)
    for given in [
        symbols.astype(np.complex128),
        symbols.astype(">c8"),
        np.repeat(symbols, 3)[::3],
        symbols[::-1].copy()[::-1],
        symbols[:, np.newaxis],
        symbols.tolist(),
        read_only,
        unaligned,
    ]:
        assert scheme.decode(given) == MESSAGE
    array = np.frombuffer(MESSAGE, np.uint8)
    for given in [
        bytearray(MESSAGE),
        memoryview(MESSAGE),
        list(MESSAGE),
        array.astype(float),
        np.repeat(array, 2)[::2],
    ]:
        assert np.array_equal(scheme.encode(given), symbols)


def test_an_array_of_the_right_type_is_not_copied():
    scheme = Scheme("conv:7,5:pam4")
    symbols = scheme.encode(random_bytes(1_000_000))
    samples = trellink.transmit(bits=4e6)
    for array, work in [(symbols, scheme.decode), (samples, lambda array: trellink.receive(array, sample_rate=2e6))]:
        tracemalloc.start()
        work(array)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert peak < array.nbytes / 8


@pytest.mark.parametrize("gain", [0.25, 0.5, 10, np.nan])
def test_symbols_at_another_level_get_a_warning(gain):
    scheme = Scheme("conv:7,5:pam4")
    symbols = gain * scheme.channel(scheme.encode(MESSAGE), ebn0=8, seed=1)

    def feed_in_pieces(given):
        decoder = StreamDecoder(scheme)
        for piece in np.array_split(given, 20):
            decoder.feed(piece)

    def demap(given):
        Constellation("pam4").demap(given, 0.1)

    for use in [scheme.decode, scheme.channel, StreamDecoder(scheme).feed, feed_in_pieces, demap]:
        with pytest.warns(ResultWarning, match="The symbols"):
            use(symbols)


def test_an_echo_leaves_the_main_path_in_place():
    scheme = Scheme("tcm:8:psk8")
    symbols = scheme.encode(MESSAGE)
    for delay in [3, -3]:
        expected = symbols + 0.1 * np.roll(np.pad(symbols, 3), delay)[3:-3]
        assert np.allclose(scheme.channel(symbols, echo=(delay, -20, 0)), expected / np.sqrt(1.01), atol=1e-3)
    assert np.allclose(scheme.channel(symbols, echo="2.5:-50"), symbols, atol=0.01)


def test_a_sequential_decoder_that_gives_up_says_so():
    scheme = Scheme("fano:pioneer9:pam2")
    received = scheme.channel(scheme.encode(random_bytes(4 * scheme.unit_bytes)), ebn0=-1, seed=1)
    with pytest.warns(ResultWarning, match="gave up"):
        scheme.decode(received, 10**0.1)


def test_a_code_of_ones_own_goes_wherever_a_name_does():
    path = ROOT / "examples" / "rate-two-thirds.toml"
    for scheme in [Scheme(path), Scheme.from_toml(path.read_text())]:
        copy = pickle.loads(pickle.dumps(scheme))
        assert len({copy, scheme, Scheme("tcm:8:psk8")}) == 2
        assert copy.decode(scheme.encode(MESSAGE)) == MESSAGE
        assert trellink.analyze(scheme).scheme == scheme.name
        assert trellink.sweep([scheme], 9, bits=1e4)[0].scheme == scheme.name
        assert trellink.receive(trellink.transmit(scheme=scheme, bits=1e5), scheme=scheme).ber == 0


def test_a_posteriori_llrs_are_those_of_summing_over_every_frame():
    scheme = Scheme("conv:7,5:pam4")
    frames = np.array([scheme.encode([byte]) for byte in range(256)])
    received = frames[77] + noise(frames.shape[1], 0.5)
    likelihoods = np.exp(-np.sum(np.abs(received - frames) ** 2, axis=1) / 0.5)
    bits = bits_of(bytes(range(256))).reshape(256, 8)
    expected = np.log(likelihoods @ (1 - bits)) - np.log(likelihoods @ bits)
    assert np.allclose(scheme.decode_llrs(received, 0.5), expected, atol=1e-3)


def test_the_demapper_gives_exact_extrinsic_llrs():
    constellation = pickle.loads(pickle.dumps(Constellation("psk8")))
    labels = np.array(list(itertools.product([0, 1], repeat=3)))
    points = constellation.map(labels.reshape(-1))
    assert np.array_equal(constellation.points, points)
    # More symbols than are demapped at a time.
    received = np.resize(points, 40_000) + noise(40_000, 0.3)
    priors = np.random.default_rng(3).normal(size=(40_000, 3))
    weights = np.exp(-(np.abs(received[:, None] - points) ** 2) / 0.3 - priors @ labels.T)
    expected = np.log(weights @ (1 - labels)) - np.log(weights @ labels) - priors
    assert np.allclose(constellation.demap(received, 0.3, priors.reshape(-1)), expected.reshape(-1), atol=0.02)


def test_llrs_decode_as_komm_decodes_them():
    # komm's generators have the newest bit lowest.
    theirs = komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([[0o117, 0o155]]), 4000, "zero-termination")
    scheme = Scheme("conv:171,133:pam2")
    data = random_bytes(500)
    code_bits = scheme.encode_bits(data)
    assert np.array_equal(code_bits, theirs.encode(bits_of(data)))

    llrs = 2.5 * (1 - 2.0 * code_bits) + np.random.default_rng(4).normal(0, np.sqrt(5), code_bits.size)
    their_errors = np.count_nonzero(komm.ViterbiDecoder(theirs, input_type="soft").decode(llrs) != bits_of(data))
    assert their_errors > 20
    for scale in [1, 1e-3, 1e3]:
        # A burst may fall the other way.
        assert abs(wrong_bits(scheme.decode_from_llrs(scale * llrs), data) - their_errors) <= 20


@pytest.mark.parametrize("name", ["ldpc:1/2-short:pam2", "turbo:1/2:pam2", "polar:1024,512:pam2"])
def test_a_binary_code_works_on_a_mapping_of_ones_own(name):
    scheme = Scheme(name)
    constellation = Constellation("qam16")
    data = random_bytes(2 * scheme.unit_bytes)
    bits = scheme.encode_bits(data)
    symbols = constellation.map(np.pad(bits, (0, -bits.size % 4)))
    llrs = constellation.demap(symbols + noise(symbols.size, 0.13), 0.13)[: bits.size]
    assert np.mean((llrs < 0) != bits) > 0.05
    assert scheme.decode_from_llrs(llrs) == data


def test_taking_turns_with_the_demapper_removes_errors():
    code = BinaryCode.convolutional(["7", "5"], 19_998)
    constellation = Constellation("qam16-natural")
    order = np.random.default_rng(5).permutation(code.code_bits)
    sent = np.random.default_rng(6).integers(0, 2, code.data_bits)
    received = constellation.map(code.encode(sent)[order]) + noise(code.code_bits // 4, 0.15)
    priors = np.zeros(code.code_bits)
    errors = []
    for _ in range(4):
        llrs = np.empty(code.code_bits)
        llrs[order] = constellation.demap(received, 0.15, priors[order])
        bits, passed, priors = code.decode(llrs, extrinsic=True)
        errors.append(np.count_nonzero(bits != sent))
    assert passed is None
    assert errors[-1] < errors[0] / 3


@pytest.mark.parametrize("size", [1e3, 1e5, np.inf])
def test_known_bits_of_any_size_only_help(size):
    code = BinaryCode.convolutional(["7", "5"], 50_000)
    sent = np.random.default_rng(9).integers(0, 2, code.data_bits)
    signs = 1 - 2.0 * code.encode(sent)
    llrs = 3 * signs + np.random.default_rng(10).normal(0, np.sqrt(6), signs.size)
    errors = np.count_nonzero(code.decode(llrs).bits != sent)
    llrs[::5] = size * signs[::5]
    assert np.count_nonzero(code.decode(llrs).bits != sent) < errors / 2


def test_an_ldpc_code_says_whether_it_succeeded():
    code = pickle.loads(pickle.dumps(BinaryCode.ldpc("1/2-short")))
    codeword = code.encode(bits_of(random_bytes(code.data_bits // 8)))
    assert code.decode(4 - 8.0 * codeword).passed is True
    assert code.decode(np.random.default_rng(7).normal(size=code.code_bits)).passed is False


def test_a_stream_does_not_depend_on_its_chunks():
    sent = bits_of(random_bytes(10_000))
    encoder = StreamEncoder("tcm:8:psk8")
    symbols = np.concatenate([encoder.feed(sent[:333]), encoder.feed(sent[333:]), encoder.finish()])
    received = symbols + noise(symbols.size, 0.15)
    decoder = StreamDecoder("tcm:8:psk8")
    whole = np.concatenate([decoder.feed(received), decoder.finish()])
    assert 0 < np.count_nonzero(whole != sent) < 0.01 * sent.size
    cuts = np.sort(np.random.default_rng(8).integers(0, received.size, 50))
    pieces = [decoder.feed(chunk) for chunk in np.split(received, cuts)]
    assert np.array_equal(np.concatenate([*pieces, decoder.finish()]), whole)

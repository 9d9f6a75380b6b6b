"""The transmitter, the channel and the receivers, against theory and against the command."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import trellink
from helpers import ROOT, command, events, is_count_of, noise, pam2_ber, random_bytes
from trellink import Receiver, ResultWarning, RunError, Scheme, channel, link, receive, transmit

BY_THE_CLOCK = ["seconds", "symbols_per_second"]


def figures(summary):
    return {key: value for key, value in summary.items() if key not in BY_THE_CLOCK}


def test_the_samples_and_the_figures_are_the_commands():
    line = "tx --scheme tcm:8:psk8 --bits 1e6 --sample-rate 4M --ebn0 6 --cfo=-70k --echo 2:-15:45 --output a.cf32"
    assert command(line).returncode == 0
    samples = transmit(scheme="tcm:8:psk8", bits=1e6, sample_rate=4e6, ebn0=6, cfo=-70e3, echo=[(2, -15, 45)])
    assert samples.dtype == np.complex64
    assert samples.tobytes() == Path("a.cf32").read_bytes()

    [summary] = events("rx --input a.cf32 --sample-rate 4M", "summary")
    assert summary["bit_errors"] > 0
    for given in [samples, "a.cf32", Path("a.cf32"), samples.astype(complex), np.repeat(samples, 2)[::2]]:
        result = receive(given, sample_rate=4e6)
        assert figures(result) == figures(summary)
    assert (result.ber, result.frames) == (summary["ber"], summary["frames"])

    [summary] = events("link reference --bits 1e6 --seed 7 --mirror=false", "summary")
    assert figures(link("reference", bits=10**6, seed=np.int64(7), mirror=False)) == figures(summary)


def test_noise_of_ones_own_and_the_channels_give_the_ber_of_theory():
    sent = transmit(scheme="uncoded:pam2", bits=5e5, sample_rate=3e6)
    variance = np.mean(np.abs(sent) ** 2) * 3 / (2 * 10**0.6)
    for samples in [
        sent + noise(sent.size, variance),
        channel(np.pad(sent, (0, sent.size)), scheme="uncoded:pam2", ebn0=6, sample_rate=3e6, cfo=5e4, seed=1),
    ]:
        result = receive(samples, sample_rate=3e6)
        # The receiver may lose a little.
        assert is_count_of(result.bit_errors, result.bits, pam2_ber(6 - 0.03))
    assert result.cfo_hz == pytest.approx(5e4, abs=50)


@pytest.mark.parametrize("flags", [{"axes": "i"}, {"axes": "i", "carrier": 2e5}, {"baseband": True}])
def test_pam_on_one_axis_gets_the_noise_of_half_the_bits(flags):
    sent = transmit(scheme="uncoded:pam2", bits=3e5, **flags)
    with pytest.raises(ValueError, match="axes"):
        channel(sent, scheme="uncoded:pam2", ebn0=6, sample_rate=2e6)
    noisy = channel(sent, scheme="uncoded:pam2", axes="i", ebn0=6, sample_rate=2e6, seed=1)
    result = receive(noisy, sample_rate=2e6, baseband=flags.get("baseband"))
    assert is_count_of(result.bit_errors, result.bits, pam2_ber(6 - 0.03))


def test_silence_does_not_show_the_axes_of_pam():
    with pytest.raises(ValueError, match="axes"):
        channel(np.zeros(1000, complex), scheme="uncoded:pam2", power=1, ebn0=6, sample_rate=2e6)


def test_an_echo_with_a_clock_error_keeps_the_end_of_the_signal():
    data = random_bytes(400_000)
    sent = transmit(data, sample_rate=4e6)
    assert receive(channel(sent, sample_rate=4e6, clock_ppm=-500, echo="2.5:-20", seed=1), sample_rate=4e6).data == data


def test_an_echo_is_the_same_however_it_is_written():
    usual = {"ebn0": 5, "bits": 1e5}
    assert figures(link(echo=[], **usual)) == figures(link(**usual))
    written = [trellink.sweep(waveform=True, set={"echo": echo}, **usual) for echo in ["2:-15", (2, -15), [(2, -15)]]]
    assert written[0] == written[1] == written[2]


def test_fsk_gets_the_noise_of_the_bits_in_a_period():
    flags = {"scheme": "uncoded:fsk2", "sample_rate": 8e6, "symbol_rate": 1e6}
    result = receive(channel(transmit(bits=1e5, **flags), ebn0=10, seed=1, **flags), sample_rate=8e6)
    # Orthogonal tones without a carrier have exp(-Eb/N0 / 2) / 2.
    assert result.ber == pytest.approx(np.exp(-5) / 2, rel=0.35)


def test_the_channel_doubts_the_default_symbol_rate_where_the_signal_belies_it():
    for symbol_rate in [250e3, 1.5e6]:
        with pytest.warns(ResultWarning, match="give symbol_rate"):
            channel(transmit(bits=1e5, symbol_rate=symbol_rate, sample_rate=4e6), esn0=9, sample_rate="4M")
    for flags in [{"rolloff": 0.05}, {"rolloff": 1}, {"framing": "ofdm"}]:
        channel(transmit(bits=1e5, sample_rate=4e6, **flags), esn0=9, sample_rate=4e6)


def test_real_samples_stay_real():
    sent = transmit(framing="v17", bits=2e4)
    assert sent.dtype == np.float32
    noisy = channel(sent, sample_rate=8000, symbol_rate=2400, esn0=30, seed=1)
    assert noisy.dtype == np.float32
    assert np.var(noisy - sent) == pytest.approx(np.mean(sent[sent != 0] ** 2) * 8000 / 2400 / 2000, rel=0.05)
    for samples in [noisy, np.round(32768 * noisy).astype(np.int16)]:
        result = receive(samples, sample_rate=8000)
        assert (result.ber, result.symbol_rate) == (0, 2400)


def test_a_format_gives_and_takes_what_a_file_would_hold():
    stored = transmit(bits=1e5, format="ci16")
    assert stored.dtype == np.int16
    for name, dtype in [("sc16", "<i2"), ("ci16_be", ">i2"), ("cf64", "<c16"), ("cu8", "u1")]:
        assert transmit(bits=1, format=name).dtype == dtype
    assert np.allclose(stored / 32768, transmit(bits=1e5).view(np.float32), atol=1e-4)
    assert receive(stored, format="ci16").ber == 0
    for given in [stored.tobytes(), stored.astype(">i2"), stored.tolist()]:
        assert receive(given, format="ci16").ber == 0
    assert receive(stored / 32768, format="cf32").ber == 0

    bits = transmit(framing="prbs", pattern="prbs9", format="bits", bits=1e5)
    bits[5000:50_000:1000] ^= 1
    result = receive(bits, format="bits")
    assert (result.pattern, result.bit_errors) == ("prbs9", 45)


def test_the_symbols_are_the_whole_payload_at_unit_energy():
    result = receive(transmit(scheme="uncoded:qam16", bits=4e5, esn0=25, cfo=1e4))
    assert result.symbols.dtype == np.complex64
    assert result.symbols.size == result.bits // 4
    errors = np.min(np.abs(result.symbols[:, None] - Scheme("uncoded:qam16").points), axis=1)
    assert -10 * np.log10(np.mean(errors**2)) == pytest.approx(25, abs=0.5)
    assert receive(transmit(bits=1e5), keep_symbols=1000).symbols.size == 1000


@pytest.mark.parametrize(
    ("flags", "bits_per_symbol"),
    [
        ({"scheme": "conv:7,5:pam4"}, 2),
        ({"framing": "ofdm"}, 2),
        ({"framing": "prbs", "modulation": "qpsk"}, 2),
        ({"framing": "prbs", "modulation": "gmsk"}, 1),
        # Its bits are those of the channel.
        ({"framing": "ccsds"}, 1),
        ({"framing": "dvbs"}, 188 / 204),
        ({"framing": "dvbs2"}, 0.99),
        ({"framing": "v17"}, 6),
    ],
)
def test_every_air_format_gives_each_symbol_once(flags, bits_per_symbol):
    result = link(bits=2e5, keep_symbols=1e7, **flags)
    assert result.symbols.size == pytest.approx(result.bits / bits_per_symbol, rel=0.2)
    assert np.mean(np.abs(result.symbols) ** 2) == pytest.approx(1, rel=0.2)
    assert "<circle" in result.plot().svg


def test_bare_symbols_go_out_and_come_back():
    sent = Scheme("uncoded:psk4").encode(random_bytes(5000))
    samples = transmit(sent, framing="none", modulation="qpsk", esn0=30)
    result = receive(samples, framing="none", modulation="qpsk", symbol_rate=1e6)
    assert result.symbols.size == result["symbols"]
    match = np.correlate(result.symbols, sent[5000:6000])
    assert np.max(np.abs(match)) == pytest.approx(1000, rel=0.02)
    with pytest.warns(ResultWarning, match="left out"):
        receive(samples, framing="none", modulation="qpsk", symbol_rate=1e6, keep_symbols=10)


def test_data_arrives_whole_or_the_call_fails():
    data = random_bytes(50_000)
    samples = transmit(data, ebn0=12)
    assert receive(samples).data == data
    assert link(data=data, ebn0=12).data == data
    assert link(data=data, adaptive=True, esn0=10).data == data

    samples[200_000:201_000] = 0
    with pytest.raises(RunError, match="missing") as caught:
        receive(samples)
    assert caught.value.result.data[:4000] == data[:4000]
    assert receive(transmit(bits=1e5)).data == b""


def test_ccsds_frames_come_apart_too():
    data = random_bytes(20 * 223)
    result = receive(transmit(data, framing="ccsds", ebn0=6))
    assert result.data == data
    assert result.frame_data == [data[first : first + 223] for first in range(0, len(data), 223)]


def test_no_lock_is_no_ber_and_fails_only_a_limit():
    with pytest.warns(ResultWarning, match="no lock") as caught:
        result = receive(noise(200_000, 0.1), sample_rate=2e6)
    assert caught[-1].filename == __file__
    assert (result.ber, result.locked) == (None, False)
    assert "no lock" in result.warnings[-1]
    with pytest.raises(RunError, match="no lock"):
        receive(noise(200_000, 0.1), sample_rate=2e6, max_ber=0.1)
    with pytest.raises(RunError, match="max-ber") as caught:
        link(ebn0=3, bits=1e5, max_ber=1e-6)
    assert caught.value.result.ber > 1e-3


def test_files_and_graphs_work_as_in_the_command():
    sent = transmit(output=Path("a b.sigmf"), scheme="v32:qam32", symbol_rate="250k", bits=1e5)
    assert receive("a b.sigmf").frames == sent.frames
    Path("mine.toml").write_text('version = 1\n[sink]\noutput = "b.cf32"\n')
    assert transmit(flowgraph="mine.toml", bits=1e5).frames == receive("b.cf32").frames
    assert receive(transmit(flowgraph="reference", bits=1e5)).ber == 0
    assert receive(ROOT / "tests" / "released" / "pair.sigmf-meta").scheme == "tcm:8:psk8"
    [summary] = events("run thesis --ebn0 5 --bits 3e5 --set channel.seed=4", "summary")
    assert trellink.run("thesis", ebn0=5, bits=3e5, set={"channel.seed": 4}).bit_errors == summary["bit_errors"]


def test_a_result_can_be_pickled():
    result = link(ebn0=5, bits=1e5)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, copy.ber) == (result, result.ber)
    assert np.array_equal(copy.symbols, result.symbols)


@pytest.mark.parametrize("size", [997, 65_536, 10**7])
def test_chunks_of_any_size_give_what_the_whole_array_gives(size):
    samples = transmit(scheme="tcm:8:psk8", bits=5e5, sample_rate=4e6, ebn0=6, cfo=3e4)
    whole = receive(samples, sample_rate=4e6)
    receiver = Receiver(sample_rate=4e6)
    assert receiver.status.ber is None
    buffer = np.empty(size, np.complex64)
    symbols = []
    for first in range(0, samples.size, size):
        chunk = buffer[: samples[first : first + size].size]
        chunk[:] = samples[first : first + size]
        receiver.feed(chunk)
        buffer[:] = np.nan
        symbols.append(receiver.read_symbols())
    result = receiver.finish()
    assert (result.bits, result.bit_errors) == (whole.bits, whole.bit_errors)
    assert np.array_equal(np.concatenate([*symbols, result.symbols]), whole.symbols)
    with pytest.raises(ValueError, match="finished"):
        receiver.feed(samples)


def test_a_receiver_gives_data_and_figures_before_the_end():
    data = random_bytes(2_000_000)
    with Receiver(symbol_rate=1e6, keep_symbols=0) as receiver:
        for chunk in np.array_split(transmit(data), 100):
            receiver.feed(chunk)
        # Its buffers hold far less than half of the signal.
        early = receiver.read()
        assert len(early) > len(data) / 2
        assert receiver.status.frames > 200
        assert early + receiver.finish().data == data

    with Receiver() as receiver:
        receiver.feed(transmit(bits=1e5))
    with pytest.raises(ValueError, match="closed"):
        receiver.finish()


def test_a_receiver_ends_at_its_limit_and_takes_real_chunks():
    receiver = Receiver(bits=1e5, symbol_rate=1e6)
    receiver.feed(transmit(bits=1e7))
    assert receiver.has_ended
    receiver.feed(np.ones(10, complex))
    assert receiver.finish().frames == 3

    receiver = Receiver(framing="v17")
    receiver.feed(transmit(framing="v17", bits=2e4))
    with pytest.raises(ValueError, match="real and complex"):
        receiver.feed(np.ones(10, complex))
    assert receiver.finish().ber == 0

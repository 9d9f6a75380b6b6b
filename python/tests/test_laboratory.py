"""Sweeps, analyses and scans, their tables and their plots."""

import pickle
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
import trellink
from helpers import command, events, is_count_of, pam2_ber
from IPython.core.formatters import DisplayFormatter
from trellink import Points, ResultWarning, Scheme, analyze, scan, sweep, transmit


def shown_in_a_notebook(value):
    return DisplayFormatter().format(value)[0]


def test_a_sweep_has_the_commands_points_and_plot():
    line = "sweep --scheme uncoded:pam2 --scheme conv:7,5:pam4 --ebn0=-1:0.5:8 --bits 1e6 --target-ber 1e-3"
    points = sweep(["uncoded:pam2", Scheme("conv:7,5:pam4")], np.arange(-1, 8.5, 0.5), bits=1e6, target_ber=1e-3)
    assert points == events(line + " --output ber.svg", "point")
    assert points.gains == events(line, "gain")
    assert points.plot().svg == Path("ber.svg").read_text()
    assert command(line + " --output snr.svg --axis snrnorm --title T").returncode == 0
    assert points.plot(axis="snrnorm", title="T").svg == Path("snr.svg").read_text()

    table = pandas.DataFrame(points)
    assert list(table.columns) == list(points[0])
    assert table.ber.dtype == np.float64
    for point in table[table.scheme == "uncoded:pam2"].itertuples():
        assert is_count_of(point.bit_errors, point.bits, pam2_ber(point.ebn0_db))


def test_a_sweep_takes_the_flags_of_every_kind():
    [point] = sweep(ebn0=6, waveform=True, set={"echo": ["2:-15", "3:-20"]}, bits=1e5, no_refine=False, errors=None)
    line = "sweep --ebn0 6 --waveform --set echo=2:-15 --set echo=3:-20 --bits 1e5"
    assert [point] == events(line, "point")

    points = sweep(adaptive=True, esn0=range(6, 14, 6), bits=1e6)
    assert 0 < points[0].goodput < points[1].goodput < points[1].shannon_limit
    assert "A link" in points.plot(title="A link").svg

    parts = [sweep(ebn0=5, bits=1e6, shard=f"{part}/2", output=f"{part}.csv") for part in [1, 2]]
    [merged] = sweep(merge=sorted(Path().glob("*.csv")))
    assert merged.bit_errors == parts[0][0].bit_errors + parts[1][0].bit_errors


def test_a_setting_with_no_effect_is_a_warning():
    with pytest.warns(ResultWarning, match="--no-refine has no effect"):
        sweep(ebn0=5, bits=1e5, shard="1/2", no_refine=True)
    assert "Mine" in sweep(ebn0=5, bits=1e5, title="Mine").plot().svg


def test_an_analysis_has_ungerboecks_distances():
    analysis = analyze("tcm:8:psk8")
    assert [analysis] == events("analyze --scheme tcm:8:psk8", "analysis")
    assert analysis.free_distance_squared == pytest.approx(4.586, abs=1e-3)
    assert analysis.spectrum[0].distance_squared == analysis.free_distance_squared
    both = analyze(["tcm:4:psk8", "shaped:2"])
    assert both[0].free_distance_squared == pytest.approx(4)
    assert "shaped:2" in both[1].plot().svg

    best = analyze(search=True, states=16, constellation="psk8")
    assert analyze(Scheme.from_toml(best.code_file)).free_distance_squared == pytest.approx(5.172, abs=1e-3)


def test_a_scan_finds_what_was_put_in_the_band():
    samples = transmit(sample_rate=8e6, ebn0=15, cfo=-1e6, neighbour="2M:6:500k", tone="3.2M:-3", backoff=25, bits=4e5)
    signals = scan(samples, sample_rate=8e6)
    found = {round(signal.carrier_hz, -5): signal for signal in signals}
    assert (found[-1e6].framing, found[-1e6].symbol_rate) == ("trellink", 1e6)
    # The others' offsets are from the signal.
    assert (found[1e6].framing, found[1e6].symbol_rate) == (None, 5e5)
    assert [round(tone.carrier_hz, -4) for tone in signals.tones] == [2.2e6]
    assert "1 MBd, trellink" in signals.plot().svg


def test_a_notebook_shows_tables_and_plots_with_users_text_as_text():
    text = 'version = 1\nname = "<b>$x$&"\nconstellation = "pam4"\ngenerators = ["7", "5"]\n'
    points = sweep(Scheme.from_toml(text), [4, 5], bits=1e5)
    for value in [points, points[0], trellink.link(scheme=Scheme.from_toml(text), bits=1e4)]:
        table = ElementTree.fromstring(shown_in_a_notebook(value)["text/html"])
        assert "<b>$x$&" in ["".join(cell.itertext()) for cell in table.iter("td")]
    picture = ElementTree.fromstring(shown_in_a_notebook(points.plot(title="<i>"))["image/svg+xml"])
    assert "<i>" in picture.itertext()
    assert len(repr(points).splitlines()) == 3


def test_an_attribute_that_is_set_is_a_column():
    points = sweep(ebn0=5, bits=1e4)
    points[0].antenna = "dipole"
    assert list(pandas.DataFrame(points).antenna) == ["dipole"]


def test_plots_are_saved_and_survive_pickling():
    points = sweep(ebn0=[4, 5], bits=1e5)
    points.plot().save("ber.PNG")
    assert Path("ber.PNG").read_bytes().startswith(b"\x89PNG")
    copy = pickle.loads(pickle.dumps(points))
    assert (copy, copy[0].ber, copy.plot().svg) == (points, points[0].ber, points.plot().svg)


def test_any_choice_of_points_is_plotted_as_a_sweep_of_just_those():
    names = ["conv:7,5:pam4", "tcm:8:psk8"]
    both = sweep(names, [3, 4], bits=1e5)
    first, second = [sweep(name, [3, 4], bits=1e5) for name in names]
    assert both[:2].plot().svg == first.plot().svg
    assert (first + second).plot(axis="snrnorm").svg == both.plot(axis="snrnorm").svg
    assert Points(point for point in both if point.scheme == names[1]).plot().svg == second.plot().svg
    assert pickle.loads(pickle.dumps(both)).plot(title="T").svg == both.plot(title="T").svg
    del both[2:]
    assert both.plot().svg == first.plot().svg

    goodput = sweep(adaptive=True, esn0=[8, 9], bits=1e5)
    for points, message in [(first[:0], "no point"), (Points([1]), "no Point"), (goodput[:1], "goodput")]:
        with pytest.raises(ValueError, match=message):
            points.plot()

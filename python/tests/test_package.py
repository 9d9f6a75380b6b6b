"""What the wheel brings: the command, the types and the help; and the examples and the manual's code."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import trellink
from helpers import COMMAND, HANG, ROOT, command, script
from trellink import _keywords

EXAMPLES = ROOT / "python" / "examples"
PAGES = [ROOT / "README.md", ROOT / "python" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def example(name, python=sys.executable):
    done = subprocess.run([python, EXAMPLES / name], capture_output=True, text=True, timeout=HANG, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def figures(pattern, text):
    return [float(figure) for figure in re.findall(pattern, text)]


def test_the_command_comes_with_the_package():
    assert command("--version").stdout == f"trellink {trellink.__version__}\n"
    assert command("link reference --bits 3e5 --max-ber 3e-4").returncode == 0
    assert command("link --ebn0 2 --bits 1e5 --max-ber 1e-6").returncode == 1
    assert command("link --nonsense").returncode == 2
    piped = f"{COMMAND} tx --input - --output - | {sys.executable} -m trellink rx --input - --output -"
    assert subprocess.run(piped, shell=True, input=b"\0text", capture_output=True, check=True).stdout == b"\0text"


def test_ctrl_c_ends_the_command_with_its_summary():
    with subprocess.Popen([COMMAND, "link", "--json"], stdout=subprocess.PIPE, text=True) as process:
        while '"locked":true' not in process.stdout.readline():
            assert process.poll() is None
        process.send_signal(signal.SIGINT)
        assert '"event":"summary"' in process.stdout.readlines()[-1]
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("function", "typed", "named"),
    [
        ("link", _keywords.LinkFlags, []),
        ("transmit", _keywords.TransmitFlags, ["output", "radio"]),
        ("receive", _keywords.ReceiveFlags, []),
        ("run", _keywords.RunFlags, []),
        ("sweep", _keywords.SweepFlags, ["scheme", "ebn0"]),
        ("analyze", _keywords.AnalyzeFlags, ["scheme"]),
        ("scan", _keywords.ScanFlags, []),
        ("channel", _keywords.ChannelFlags, []),
    ],
)
def test_the_typed_keywords_are_the_commands_flags(function, typed, named):
    assert {*typed.__annotations__, *named} == set(trellink.flags(function))


def test_the_annotated_attributes_are_there():
    result = trellink.link(bits=1e4)
    points = trellink.sweep(ebn0=[3, 5], bits=1e5, target_ber=1e-2)
    [signal] = trellink.scan(trellink.transmit(bits=1e5, sample_rate=4e6, ebn0=20), sample_rate=4e6)
    for record in [result, trellink.Receiver().status, points[0], points.gains[0], trellink.analyze(), signal]:
        for name in type(record).__annotations__:
            assert hasattr(record, name), name


def test_the_stubs_match_the_compiled_module_and_catch_mistakes():
    stubtest = [sys.executable, "-m", "mypy.stubtest", "trellink._native"]
    done = subprocess.run(stubtest, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    Path("mine.py").write_text("import trellink\ntrellink.link(ebno=6)\nber: float = trellink.link(ebn0=6).ber\n")
    done = subprocess.run([sys.executable, "-m", "mypy", "mine.py"], capture_output=True, text=True, check=False)
    assert 'Unexpected keyword argument "ebno"' in done.stdout
    assert 'has type "float | None"' in done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_the_manuals_code_runs(page):
    done = script("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)))
    assert done.returncode == 0, done.stderr


def test_the_first_example_shows_2_db():
    printed = example("two_db.py")
    # About 200 errors each, and the code's come in bursts.
    assert figures(r"with BER (\S+)", printed) == pytest.approx([1e-5, 1e-5], rel=0.5)
    assert figures(r"gains (\S+) dB", printed) == pytest.approx([2.17], abs=0.1)
    assert Path("two_db.png").stat().st_size > 10_000


def test_the_second_example_shows_what_compression_costs():
    printed = example("own_channel.py")
    linear, compressed, saturated = figures(r"BER (\S+),", printed)
    assert 0 < linear < compressed < saturated
    assert figures(r"at (\S+) Hz", printed) == pytest.approx([70e3] * 3, abs=100)


@pytest.mark.skipif("GNURADIO_PYTHON" not in os.environ, reason="set GNURADIO_PYTHON to a Python with both")
def test_the_third_example_decodes_gnu_radios_code():
    printed = example("gnuradio_block.py", os.environ["GNURADIO_PYTHON"])
    assert figures(r"in (\d+) bits", printed) == pytest.approx([2e6], rel=0.01)
    # The K=7 code has this BER at 3 dB, and the errors make about 150 bursts.
    assert figures(r"BER (\S+)", printed) == pytest.approx([3.7e-4], rel=0.35)

"""However a script ends, its transmitter is told to stop. These need a build with SoapySDR, and use a pretend HackRF."""

import signal
import subprocess
from pathlib import Path

import pytest
from helpers import ROOT, script
from trellink import _native

pytestmark = pytest.mark.skipif(not _native.HAS_RADIOS, reason="this build has no radio support")

SENDING = """
import os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
is_sending = threading.Event()

def send(then):
    def progress(report):
        if "start_tx" in open("radio.log").read():
            then()

    open("radio.log", "a").close()
    trellink.transmit(radio="hackrf", frequency=915e6, progress=progress)
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("radios")
    subprocess.run([ROOT / "tests" / "radio" / "build.sh", folder], check=True)
    return folder


@pytest.fixture(autouse=True)
def attached(built, monkeypatch):
    # The system's modules are hidden, since some of them search the network.
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(built))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(built / "modules"))
    monkeypatch.setenv("LD_PRELOAD", str(built / "libradios.so"))
    monkeypatch.setenv("AIR_LOG", "radio.log")
    monkeypatch.setenv("AIR_FILE", "air")


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("send(lambda: os.kill(os.getpid(), signal.SIGINT))", -signal.SIGINT),
        ("send(lambda: os.kill(os.getpid(), signal.SIGTERM))", -signal.SIGTERM),
        ("send(lambda: 1 / 0)", 1),
        ("threading.Thread(target=send, args=[is_sending.set], daemon=True).start(); is_sending.wait()", 0),
    ],
)
def test_the_transmitter_is_turned_off(ending, status):
    done = script(SENDING + ending)
    assert done.returncode == status, done.stderr
    told = Path("radio.log").read_text().split()
    assert (told.count("start_tx"), told.count("stop")) == (1, 1)


def test_a_link_runs_through_two_radios(monkeypatch):
    monkeypatch.setenv("AIR_RADIOS", "2")
    done = script("""
        result = trellink.link(radio="hackrf", frequency=915e6, device=f"serial={2:032}", tx_gain=20, bits=1e6)
        print(result.ber, result.frames_lost, result.symbols.size)
    """)
    assert done.stdout == "0.0 0 65536\n", done.stderr

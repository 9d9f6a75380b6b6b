"""Long calls leave the interpreter free, show their progress and stop on Ctrl-C; and nothing outlives a call."""

import re
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import trellink
from helpers import HANG, noise, random_bytes, script

# On noise, a sequential decoder spends its whole limit on every bit.
SLOW_SCHEME = "fano:pioneer10,limit=100000:pam2"
LONG_DECODE = (
    f"slow = trellink.Scheme({SLOW_SCHEME!r}); "
    "values = np.random.default_rng(1).standard_normal(2 * slow.symbol_count(1e6), np.float32); "
    "slow.decode(values.view(np.complex64), 1, progress=progress)"
)
# All but the last two would take an hour or more, so one that did not stop would be taken for a hang. Those two take
# seconds. The progress function sends the signal.
LONG_CALLS = [
    "trellink.link(ebn0=5, progress=progress)",
    "trellink.transmit(output='/dev/null', progress=progress)",
    "trellink.sweep('tcm:64:pam4', ebn0=20, bits=1e15, progress=progress)",
    "trellink.sweep('fano:pioneer10,limit=20000:pam2', ebn0=-2, waveform=True, bits=1e8, progress=progress)",
    "trellink.sweep(adaptive=True, esn0=9, bits=1e15, progress=progress)",
    "trellink.analyze(['tcm:256:psk16'] * 1000, search=True, progress=progress)",
    "trellink.receive(trellink.transmit(bits=1e5, symbol_rate=10), sample_rate=20, realtime=True, progress=progress)",
    LONG_DECODE,
    (
        "slow = trellink.Scheme('conv:46321,51271,70535,63667,73277,76513:psk8')\n"
        "slow.decode(np.ones(slow.symbol_count(2e6), np.complex64), progress=progress)"
    ),
    (
        "slow = trellink.Scheme('polar:1024,512,list=32:pam2')\n"
        "slow.decode(np.ones(slow.symbol_count(4e6), np.complex64), 1, progress=progress)"
    ),
]


def interrupt(_progress):
    raise KeyboardInterrupt


def first_fractions(count, function, *arguments, **flags):
    """What a call's progress is, until it has had so many different values."""
    fractions = []

    def stop_when_it_has_moved(progress):
        fractions.append(progress.fraction or 0)
        if len(set(fractions)) == count:
            raise LookupError

    with pytest.raises(LookupError):
        function(*arguments, **flags, progress=stop_when_it_has_moved)
    return fractions


@pytest.mark.parametrize("call", LONG_CALLS)
def test_ctrl_c_stops_the_work_and_leaves_no_thread(call):
    done = script(f"""
        import os, signal, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threads = lambda: len(os.listdir("/proc/self/task"))
        at_first = threads()
        fractions = []

        def progress(report):
            fractions.append(report.fraction or 0)
            os.kill(os.getpid(), signal.SIGINT)

        try:
            exec({call!r})
        except KeyboardInterrupt:
            while threads() > at_first:
                time.sleep(0.01)
            print("stopped", len(fractions), fractions[0] < 0.5, trellink.link(bits=1e4).ber)
    """)
    assert done.stdout == "stopped 1 True 0.0\n", done.stderr


def test_a_sequential_decoder_can_be_stopped_on_a_short_array():
    slow = trellink.Scheme(SLOW_SCHEME)
    with pytest.raises(KeyboardInterrupt):
        slow.decode(noise(slow.symbol_count(7000), 2), 1, progress=interrupt)


@pytest.mark.parametrize(
    "call",
    [
        lambda progress: trellink.link(data=bytes(10**7), symbol_rate=1e5, realtime=True, progress=progress),
        lambda progress: trellink.link(ebn0=-20, bits=1e12, progress=progress),
    ],
    ids=["a file", "no lock"],
)
def test_progress_moves_wherever_the_end_is_known(call):
    def stop_when_it_has_moved(progress):
        assert progress.seconds < HANG / 5
        if progress.fraction:
            raise LookupError

    with pytest.raises(LookupError):
        call(stop_when_it_has_moved)


def test_progress_does_not_start_again_with_each_scheme():
    fractions = first_fractions(8, trellink.analyze, ["tcm:256:qam16"] * 2000, search=True)
    assert fractions == sorted(fractions)


def test_an_interrupted_call_keeps_what_it_has_measured():
    def interrupt_at_9_db(progress):
        if "at 9 dB" in progress.text:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        trellink.sweep("tcm:64:pam4", [3, 9], errors=1000, bits=1e15, output="a.csv", progress=interrupt_at_9_db)
    points = caught.value.result
    assert points[0].bit_errors >= 1000
    assert "tcm:64:pam4" in points.plot().svg
    assert "tcm:64:pam4" in Path("a.csv").read_text()

    def interrupt_after_an_error(progress):
        if re.search("errors [1-9]", progress.text):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        trellink.link(ebn0=4, progress=interrupt_after_an_error)
    assert caught.value.result.ber > 0


def test_a_sweep_that_is_stopped_in_its_first_frame_spoils_no_file():
    Path("a.svg").write_text("an earlier plot")
    with pytest.raises(KeyboardInterrupt) as caught:
        trellink.sweep(SLOW_SCHEME, -2, bits=1e6, output=["a.csv", "a.svg"], progress=interrupt)
    assert not caught.value.result
    assert Path("a.svg").read_text() == "an earlier plot"
    assert not Path("a.csv").exists()


def test_other_threads_run_while_it_decodes():
    done = script(f"""
        import sys, threading
        # Python now takes the lock from no thread, so the other runs only if the call gives it up.
        sys.setswitchinterval(1000)
        has_begun = threading.Event()
        has_run = threading.Event()
        threading.Thread(target=lambda: has_begun.wait() and has_run.set(), daemon=True).start()

        def progress(report):
            has_begun.set()
            if has_run.is_set():
                sys.exit("the other thread ran")

        {LONG_DECODE}
    """)
    assert done.stderr == "the other thread ran\n"


def test_calls_on_several_threads_give_what_they_give_alone():
    scheme = trellink.Scheme("ldpc:1/2-short:pam4")

    def work(seed):
        received = scheme.channel(scheme.encode(random_bytes(20_000, seed)), ebn0=2.5, seed=seed)
        samples = trellink.transmit(bits=2e5, ebn0=5, seed=seed)
        return scheme.decode(received, 0.3), trellink.receive(samples).bit_errors, threading.get_ident()

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(8)))
    assert len({thread for _, _, thread in together}) > 1
    assert [each[:2] for each in together] == [work(seed)[:2] for seed in range(8)]


def test_processes_that_fork_after_a_run_work():
    done = script("""
        import multiprocessing

        def errors(seed):
            return trellink.link(ebn0=5, bits=1e5, seed=seed).bit_errors

        alone = [errors(seed) for seed in range(12)]
        with multiprocessing.get_context("fork").Pool(3) as pool:
            print(pool.map(errors, range(12)) == alone)

        def feed():
            receiver.feed([1j])

        receiver = trellink.Receiver()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            pool.apply(feed)
    """)
    assert done.stdout == "True\n", done.stderr
    assert "make a Receiver in each worker" in done.stderr


def test_progress_is_shown_only_where_it_is_wanted():
    call = "trellink.link(duration=1.5, realtime=True, progress={})"
    assert script(call.format(None)).stderr == ""
    assert "%  " in script(call.format(True)).stderr

    fractions = first_fractions(3, trellink.link, duration=1000, realtime=True)
    assert fractions == sorted(fractions)


def test_a_notebook_gets_a_bar_that_is_cleared():
    done = script("""
        from IPython.core.interactiveshell import InteractiveShell

        shell = InteractiveShell.instance()
        shell.kernel = object()
        shell.display_pub.publish = lambda data, **others: print(data)
        trellink.link(duration=1, realtime=True, progress=True)
    """)
    assert "<progress value=" in done.stdout
    assert done.stdout.endswith("{'text/plain': ''}\n")


def test_calls_leave_no_file_open_and_no_signal_handler():
    trellink.link(bits=1e4)
    descriptors = len(list(Path("/proc/self/fd").iterdir()))
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    for _ in range(20):
        trellink.receive(trellink.transmit(bits=1e4))
        trellink.Receiver().close()
    assert len(list(Path("/proc/self/fd").iterdir())) == descriptors
    assert [signal.getsignal(number) for number in signal.valid_signals()] == handlers


def test_the_interpreter_ends_cleanly_with_work_under_way():
    Path("config.toml").write_text('queue_size = "meant for another program"\n')
    done = script("""
        import threading
        receiver = trellink.Receiver()
        receiver.feed(trellink.transmit(bits=1e6))
        threading.Thread(target=trellink.link, daemon=True).start()
        print(trellink.link(bits=1e5).ber)
    """)
    assert (done.returncode, done.stdout, done.stderr) == (0, "0.0\n", "")


def test_an_array_that_outgrows_memory_is_an_error():
    done = script("""
        import resource
        trellink.link(bits=1e5)
        pages = int(open("/proc/self/statm").read().split()[0])
        limit = pages * resource.getpagesize() + (1 << 30)
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        try:
            trellink.transmit(bits=1e10)
        except trellink.RunError as error:
            print(error)
    """)
    assert "no memory" in done.stdout, done.stderr

//! However a program ends, its transmitter is told to stop.

use crate::bench::*;
use crate::common::*;
use std::time::Duration;
use trellink::Description;
use trellink::flowgraph::Role;

#[track_caller]
fn assert_stopped(bench: &Bench, log: &str, case: &str) {
    assert_eq!(bench.told(log, "start_tx").len(), 1, "{case}");
    assert_eq!(bench.told(log, "stop").len(), 1, "{case}");
}

#[test]
fn transmitting_is_gentle_and_ends_with_a_summary_on_a_signal() {
    for (radio, name) in [
        (HACKRF, "INT"),
        (HACKRF, "TERM"),
        (HACKRF, "HUP"),
        (N210, "TERM"),
    ] {
        let bench = Bench::new();
        let line = format!("tx {radio} --backoff 0 --rolloff 0.05 --symbol-rate 500k");
        let mut sender = bench.sending(&line, &[]);
        await_status(&mut sender, "status");
        signal(&sender, name);
        finish(sender).ends(0, &[]).summary();
        assert_stopped(&bench, "tx", name);
        for what in ["amp", "bias_tee", "txvga", "tx_gain"] {
            assert!(bench.told("tx", what).iter().all(|&value| value == 0.0));
        }
        // A value that wrapped would jump by nearly 256.
        assert!(
            bench
                .told("tx", "largest_jump")
                .iter()
                .all(|&jump| jump < 200.0)
        );
    }
}

#[test]
fn a_signal_that_kills_stops_the_transmitter_first() {
    for radio in [HACKRF, N210] {
        for name in ["QUIT", "ABRT", "ALRM", "SEGV", "FPE", "PWR", "RTMIN"] {
            let bench = Bench::new();
            let sender = bench.sending(&format!("tx {radio}"), &[]);
            signal(&sender, name);
            assert_eq!(finish(sender).code, None, "{name} should still kill");
            assert_stopped(&bench, "tx", name);
        }
    }
}

#[test]
fn a_suspended_transmitter_is_off_and_stays_off() {
    for line in ["tx", "sweep tx --gains 0 --repeat"] {
        let bench = Bench::new();
        let sender = bench.sending(&format!("{line} {HACKRF}"), &[]);
        signal(&sender, "TSTP");
        let status = format!("/proc/{}/stat", sender.id());
        bench.wait_until(|| std::fs::read_to_string(&status).unwrap().contains(") T "));
        assert_stopped(&bench, "tx", line);
        signal(&sender, "CONT");
        finish(sender).ends(1, &["suspended"]);
        assert_stopped(&bench, "tx", line);
    }
}

#[test]
fn a_console_that_is_stuck_or_gone_does_not_keep_it_keyed() {
    let stuck = format!(
        r#"mkfifo pipe
        exec 3<> pipe
        dd if=/dev/zero of=pipe bs=1 oflag=nonblock 2> /dev/null || true
        $trellink tx {HACKRF} --json > pipe &
        until grep -qs start_tx shell.log; do sleep 0.1; done
        kill -TERM $!
        wait $!"#
    );
    let bench = Bench::new();
    bench
        .shell(&stuck, &[])
        .ends(1, &["could not finish writing"]);
    assert_stopped(&bench, "shell", "stuck");
    drop(bench);

    let bench = Bench::new();
    bench.shell(&format!("$trellink tx {HACKRF} --json | head -1"), &[]);
    assert_stopped(&bench, "shell", "gone");
}

/// Ends without unwinding or exit handlers, so that only what came before can have stopped the radio.
fn vanish() -> ! {
    std::process::abort()
}

/// Someone else's program, which keys a HackRF through the library.
fn program(ending: &str) -> ! {
    let mut description = Description::new();
    description.set("radio", "hackrf").unwrap();
    description.set("frequency", "915M").unwrap();
    let run = description.start(Role::Transmit).unwrap();
    while !std::fs::read_to_string("program.log")
        .unwrap()
        .contains("start_tx")
    {
        std::thread::sleep(Duration::from_millis(10));
    }
    match ending {
        "drop" => drop(run),
        "exit" => std::process::exit(3),
        "silence" => trellink::io::radio::silence_transmitters(),
        "panic" => {
            let owner = std::thread::spawn(move || panic!("{}", run.is_finished()));
            owner.join().unwrap_err();
        }
        _ => {}
    }
    vanish()
}

/// The stand-ins must be preloaded, so this test runs itself again as the program.
#[test]
fn a_program_that_drops_its_run_or_panics_or_exits_is_not_left_keyed() {
    if let Ok(ending) = std::env::var("PROGRAM_ENDING") {
        program(&ending);
    }
    // The last shows that the stand-in does stay keyed when nobody stops it.
    for (ending, stops) in [
        ("drop", 1),
        ("panic", 1),
        ("exit", 1),
        ("silence", 1),
        ("none", 0),
    ] {
        let bench = Bench::new();
        let this_test = std::thread::current().name().unwrap().to_owned();
        let mut command = bench
            .lab
            .program(std::env::current_exe().unwrap().to_str().unwrap());
        command
            .args(["--exact", &this_test])
            .env("PROGRAM_ENDING", ending);
        bench.attach(&mut command, "program", &[]);
        finish(command.spawn().unwrap());
        assert_eq!(bench.told("program", "start_tx").len(), 1, "{ending}");
        assert_eq!(bench.told("program", "stop").len(), stops, "{ending}");
    }
}

#[test]
fn a_transmitter_that_ends_by_itself_is_left_at_its_least_gain() {
    let bench = Bench::new();
    let line = "tx --radio pluto --frequency 915M --gain 80 --bits 1e5";
    bench.run(line, &[]).ends(0, &[]);
    assert_eq!(bench.most_told("tx", "tx_gain"), 80.0);
    assert_eq!(bench.told("tx", "tx_gain").last(), Some(&0.0));
}

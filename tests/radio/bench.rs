//! A folder with the pretend radios attached, and a cable between them.

use crate::common::*;
use serde_json::Value;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};

pub const BUILT: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/radios");
pub const HACKRF: &str = "--radio hackrf --frequency 915M";
pub const N210: &str = "--radio usrp-n210 --frequency 2.45G --sample-rate 8M";
pub const B210: &str = "--radio usrp-b210 --frequency 915M";
/// The bits in a frame of the default scheme.
pub const FRAME_BITS: usize = 34_392;

/// The stand-ins' variables.
pub type Air<'a> = &'a [(&'a str, &'a str)];

pub const TWO_HACKRFS: (&str, &str) = ("AIR_RADIOS", "2");

/// Tests take turns, since each keeps two cores busy.
pub struct Bench {
    pub lab: Lab,
    _turn: MutexGuard<'static, ()>,
}

/// The flags for a link from one HackRF to the other.
pub fn hackrf_pair() -> String {
    format!("{HACKRF} --device serial={:032}", 2)
}

/// trellink leaves alone a signal that it inherits as ignored, as it would if the tests ran under `nohup` or `&`.
fn heed_every_signal(command: &mut Command) {
    let restore = || {
        for signal in libc::SIGHUP..=libc::SIGSYS {
            // SAFETY: the default action needs no handler.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: `signal` is among the calls that are allowed between fork and exec.
    unsafe { command.pre_exec(restore) };
}

impl Bench {
    pub fn new() -> Self {
        static BUILD: Once = Once::new();
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let lab = Lab::new();
        BUILD.call_once(|| {
            let script = format!("$repository/tests/radio/build.sh {BUILT}");
            lab.shell(&script).ends(0, &[]);
        });
        Self { lab, _turn }
    }

    /// The cable loses 10 dB. The receiver is 40 ppm off, with a DC spike stronger than the signal.
    pub fn attach(&self, command: &mut Command, log: &str, air: Air) {
        command
            .env("SOAPY_SDR_PLUGIN_PATH", format!("{BUILT}/modules"))
            .env("LD_PRELOAD", format!("{BUILT}/libradios.so"))
            .env("AIR_LOG", format!("{log}.log"))
            .env("AIR_FILE", "air")
            .env("AIR_LOSS", "10")
            .env("AIR_PPM", "40")
            .env("AIR_DC", "0.1")
            .envs(air.iter().copied());
        heed_every_signal(command);
    }

    /// The radios' log is named after the line's first word, or its `tx` or `rx`.
    pub fn start(&self, line: &str, air: Air) -> Child {
        let mut words = line.split_whitespace();
        let end = words.clone().find(|word| ["tx", "rx"].contains(word));
        let mut command = self.lab.command(&format!("{line} --json"));
        self.attach(&mut command, end.or(words.next()).unwrap(), air);
        command.spawn().unwrap()
    }

    #[track_caller]
    pub fn run(&self, line: &str, air: Air) -> Outcome {
        finish(self.start(line, air))
    }

    #[track_caller]
    pub fn summary(&self, line: &str, air: Air) -> Value {
        self.run(line, air).ends(0, &[]).summary()
    }

    /// A shell script, whose radios log to `shell`.
    #[track_caller]
    pub fn shell(&self, script: &str, air: Air) -> Outcome {
        let mut command = self.lab.program("bash");
        command.args(["-eo", "pipefail", "-c", script]);
        self.attach(&mut command, "shell", air);
        finish(command.spawn().unwrap())
    }

    /// A receiver that has found its gains, and is passing samples on.
    pub fn listening(&self, line: &str, air: Air) -> Child {
        let mut receiver = self.start(line, air);
        await_status(&mut receiver, "status");
        receiver
    }

    /// A transmitter that is on the air.
    pub fn sending(&self, line: &str, air: Air) -> Child {
        let starts = self.told("tx", "start_tx").len();
        let sender = self.start(line, air);
        self.wait_until(|| self.told("tx", "start_tx").len() > starts);
        sender
    }

    #[track_caller]
    pub fn wait_until(&self, is_done: impl Fn() -> bool) {
        let start = Instant::now();
        while !is_done() {
            assert!(start.elapsed() < Duration::from_secs(60), "waited in vain");
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    /// Writes a built-in profile to `edited.toml`, with one piece of its text replaced.
    #[track_caller]
    pub fn edit_profile(&self, name: &str, old: &str, new: &str) {
        let profile = self.lab.run(&format!("profiles {name}")).stdout;
        let edited = profile.replace(old, new);
        assert_ne!(edited, profile);
        self.lab.write("edited.toml", edited);
    }

    /// The values that the radios were given for one setting.
    pub fn told(&self, log: &str, what: &str) -> Vec<f64> {
        let path = self.lab.path(&format!("{log}.log"));
        let text = std::fs::read_to_string(path).unwrap_or_default();
        let value = |line: &str| line.strip_prefix(what)?.strip_prefix(' ')?.parse().ok();
        text.lines().filter_map(value).collect()
    }

    /// The highest of them.
    pub fn most_told(&self, log: &str, what: &str) -> f64 {
        let values = self.told(log, what).into_iter();
        values.reduce(f64::max).expect(what)
    }

    /// Runs a receiver while a transmitter that started first goes on. Only the receiver has `air`.
    pub fn overhear(&self, tx_flags: &str, rx_flags: &str, air: Air) -> Outcome {
        let sender = self.sending(&format!("tx {tx_flags} --duration 100s"), &[]);
        let outcome = self.run(&format!("rx {rx_flags}"), air);
        signal(&sender, "INT");
        finish(sender).ends(0, &[]);
        outcome
    }
}

#[track_caller]
pub fn assert_flawless(summary: &Value) {
    for key in ["bit_errors", "frames_lost", "overflows", "underflows"] {
        assert_eq!(summary[key], 0, "{key} in {summary}");
    }
    assert!(number(summary, "frames") > 0.0, "{summary}");
}

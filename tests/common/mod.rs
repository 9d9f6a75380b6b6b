//! Runs the built command in a folder of its own.
#![allow(dead_code)]

pub mod air;

use serde_json::Value;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use trellink::Complex32;

pub const TRELLINK: &str = env!("CARGO_BIN_EXE_trellink");
/// Far longer than any command needs, so that one which hangs fails its test and says what it printed.
const PATIENCE: Duration = Duration::from_secs(300);

pub struct Lab(tempfile::TempDir);

pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Outcome {
    #[track_caller]
    pub fn ends(self, code: i32, words: &[&str]) -> Self {
        let said = words.iter().all(|word| self.stderr.contains(word));
        assert!(
            self.code == Some(code) && said,
            "exit {:?}, wanted {code} and {words:?}\n{}{}",
            self.code,
            self.stdout,
            self.stderr
        );
        self
    }

    /// Every line must be JSON.
    pub fn events(&self, kind: &str) -> Vec<Value> {
        self.stdout
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap())
            .filter(|event| event["event"] == kind)
            .collect()
    }

    #[track_caller]
    pub fn summary(&self) -> Value {
        let last: Value =
            serde_json::from_str(self.stdout.lines().last().unwrap_or("null")).unwrap();
        assert_eq!(last["event"], "summary", "{}", self.stderr);
        last
    }
}

pub fn number(event: &Value, key: &str) -> f64 {
    event[key]
        .as_f64()
        .unwrap_or_else(|| panic!("no {key} in {event}"))
}

#[track_caller]
pub fn finish(child: Child) -> Outcome {
    let (id, (sender, receiver)) = (child.id(), std::sync::mpsc::channel());
    std::thread::spawn(move || sender.send(Outcome::from(child.wait_with_output().unwrap())));
    if let Ok(outcome) = receiver.recv_timeout(PATIENCE) {
        return outcome;
    }
    kill(id, "KILL");
    // A script's own children may keep the pipes open.
    let said = receiver
        .recv_timeout(Duration::from_secs(1))
        .map(|outcome| outcome.stderr);
    panic!(
        "still running after {PATIENCE:?}\n{}",
        said.unwrap_or_default()
    );
}

fn kill(id: u32, name: &str) -> bool {
    Command::new("sh")
        .args(["-c", &format!("kill -{name} {id}")])
        .status()
        .unwrap()
        .success()
}

pub fn signal(child: &Child, name: &str) {
    assert!(kill(child.id(), name));
}

/// Waits for a status line that holds `text`, leaving the rest of the output unread.
pub fn await_status(child: &mut Child, text: &str) {
    let (stdout, mut seen, start) = (
        child.stdout.as_mut().unwrap(),
        String::new(),
        Instant::now(),
    );
    while !(seen.ends_with('\n') && seen.contains(text)) {
        assert!(start.elapsed() < PATIENCE, "no {text} in {PATIENCE:?}");
        let mut byte = [0];
        std::io::Read::read_exact(stdout, &mut byte)
            .unwrap_or_else(|_| panic!("no {text} in {seen}"));
        seen.push(byte[0].into());
    }
}

/// Whether any of an event's warnings holds `text`.
pub fn warns(event: &Value, text: &str) -> bool {
    event["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .any(|warning| warning.as_str().unwrap().contains(text))
}

/// A linear congruential generator, which shares nothing with the simulator's.
pub struct Random(pub u64);

impl Random {
    fn word(&mut self) -> u64 {
        self.0 = self
            .0
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        self.0
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.word() >> 32) as usize % limit
    }

    /// Between 0 and 1.
    pub fn uniform(&mut self) -> f32 {
        ((self.word() >> 41) as f32 + 0.5) / (1 << 23) as f32
    }

    pub fn turn(&mut self) -> Complex32 {
        Complex32::cis(std::f32::consts::TAU * self.uniform())
    }

    pub fn noise(&mut self, power: f32) -> Complex32 {
        self.turn() * (-power * self.uniform().ln()).sqrt()
    }
}

pub fn random_bytes(length: usize) -> Vec<u8> {
    let mut random = Random(1);
    (0..length).map(|_| (random.word() >> 56) as u8).collect()
}

pub fn power(samples: &[Complex32]) -> f32 {
    (samples
        .iter()
        .map(|sample| f64::from(sample.norm_sqr()))
        .sum::<f64>()
        / samples.len() as f64) as f32
}

pub fn add_noise(samples: &mut [Complex32], power: f32, random: &mut Random) {
    for sample in samples {
        *sample += random.noise(power);
    }
}

impl Lab {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// What `tx` sends with these flags.
    #[track_caller]
    pub fn transmit(&self, flags: &str) -> Vec<Complex32> {
        self.run(&format!("tx {flags} --output sent.cf32"))
            .ends(0, &[]);
        self.read("sent.cf32")
            .chunks_exact(8)
            .map(bytemuck::pod_read_unaligned)
            .collect()
    }

    #[track_caller]
    pub fn receive(&self, samples: &[Complex32], flags: &str) -> Outcome {
        self.write("received.cf32", bytemuck::cast_slice(samples));
        self.run(&format!("rx --input received.cf32 --json {flags}"))
    }

    /// SoapySDR is pointed at this folder, so none of the system's modules can load and search the network.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env("SOAPY_SDR_ROOT", self.0.path())
            .env_remove("SOAPY_SDR_PLUGIN_PATH");
        command
            .env("trellink", TRELLINK)
            .env("repository", env!("CARGO_MANIFEST_DIR"));
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(TRELLINK);
        command.args(line.split_whitespace());
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Outcome {
        finish(self.command(line).spawn().unwrap())
    }

    /// A shell script, with the command in `$trellink` and the source in `$repository`.
    #[track_caller]
    pub fn shell(&self, script: &str) -> Outcome {
        finish(
            self.program("bash")
                .args(["-eo", "pipefail", "-c", script])
                .spawn()
                .unwrap(),
        )
    }

    #[track_caller]
    pub fn summary(&self, line: &str) -> Value {
        self.run(&format!("{line} --json")).ends(0, &[]).summary()
    }

    #[track_caller]
    pub fn events(&self, line: &str, kind: &str) -> Vec<Value> {
        self.run(&format!("{line} --json"))
            .ends(0, &[])
            .events(kind)
    }
}

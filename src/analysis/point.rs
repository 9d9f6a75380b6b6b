//! One point of a BER curve, in the form that result files keep.

use crate::coding::{Decision, Scheme};
use crate::measure::ErrorCount;

/// The equally weighty trials that an interval needs in slow fading.
const ENOUGH_TRIALS: f64 = 20.0;

pub type SetupKey = (String, u64, Decision, Option<usize>, Option<String>);
/// Equal for points that measure the same thing.
pub type PointKey = (SetupKey, u64);

/// Everything that decides a point's errors, but for Eb/N0.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub scheme: String,
    pub scheme_id: u64,
    pub bits_per_symbol: f64,
    pub decision: Decision,
    pub traceback: Option<usize>,
    /// The channel's settings, if the whole receiver was run.
    pub waveform: Option<String>,
}

impl Setup {
    pub fn new(
        scheme: &Scheme,
        decision: Decision,
        traceback: Option<usize>,
        waveform: Option<String>,
    ) -> Self {
        Self {
            scheme: scheme.name().into(),
            scheme_id: scheme.id(),
            bits_per_symbol: scheme.bits_per_symbol(),
            decision,
            traceback,
            waveform,
        }
    }

    /// Equal for setups whose errors may be added up. The rate follows from the scheme, and may have been rounded.
    pub fn key(&self) -> SetupKey {
        (
            self.scheme.clone(),
            self.scheme_id,
            self.decision,
            self.traceback,
            self.waveform.clone(),
        )
    }

    pub fn label(&self) -> String {
        let mut label = self.scheme.clone();
        if self.decision != Decision::Soft {
            label += &format!(", {}", self.decision);
        }
        if let Some(steps) = self.traceback {
            label += &format!(", traceback {steps}");
        }
        match self.waveform.as_deref() {
            None => {}
            Some("clean") => label += ", waveform",
            Some(channel) => label += &format!(", waveform {channel}"),
        }
        label
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub setup: Setup,
    pub ebn0_db: f64,
    pub seed: u64,
    /// The seeds of the runs that have been merged into it.
    pub other_seeds: Vec<u64>,
    /// This point holds the trials whose number is `shard.0` modulo `shard.1`.
    pub shard: (u64, u64),
    /// The trials counted so far, and the bytes in each of their frames.
    pub trials: u64,
    pub frame_bytes: usize,
    pub tally: Tally,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub count: ErrorCount,
    pub words: u64,
    pub word_errors: u64,
    pub frames_lost: u64,
}

impl Tally {
    /// Frames in place of bits: those that were lost or had any error, among all.
    pub fn frame_errors(&self) -> ErrorCount {
        let (frames, in_error) = self.count.frames();
        let mut count = ErrorCount::default();
        count.add_frame(frames + self.frames_lost, in_error + self.frames_lost);
        count
    }

    pub fn merge(&mut self, other: &Self) {
        self.count.merge(&other.count);
        (self.words, self.word_errors, self.frames_lost) = (
            self.words + other.words,
            self.word_errors + other.word_errors,
            self.frames_lost + other.frames_lost,
        );
    }
}

impl Point {
    pub fn key(&self) -> PointKey {
        (self.setup.key(), self.ebn0_db.to_bits())
    }

    pub fn warnings(&self) -> Vec<String> {
        let place = format!("{} at {} dB", self.setup.label(), self.ebn0_db);
        let mut warnings = Vec::new();
        let [batches, _, batch_squares, ..] = self.tally.count.sums();
        let fades = self
            .setup
            .waveform
            .as_ref()
            .is_some_and(|channel| channel.contains("fading="));
        let errors = self.tally.count.errors as f64;
        let weighty_trials = if errors > 0.0 {
            errors * errors / batch_squares
        } else {
            batches
        };
        // In slow fading each trial is one batch.
        if fades && batches <= self.trials as f64 && weighty_trials < ENOUGH_TRIALS {
            warnings.push(format!(
                "{place} has seen too few fades for its interval to hold; raise --bits."
            ));
        }
        if self.tally.frames_lost > 0 {
            warnings.push(format!(
                "The BER of {place} leaves out lost frames: {}.",
                self.tally.frames_lost
            ));
        }
        warnings
    }
}

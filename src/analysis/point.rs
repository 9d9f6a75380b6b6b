//! One point of a BER curve, in the form that result files keep.

use crate::coding::{Decision, Scheme};
use crate::measure::ErrorCount;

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
    pub fn new(scheme: &Scheme, decision: Decision, traceback: Option<usize>, waveform: Option<String>) -> Self {
        Self {
            scheme: scheme.name().into(),
            scheme_id: scheme.id(),
            bits_per_symbol: scheme.bits_per_symbol(),
            decision,
            traceback,
            waveform,
        }
    }

    /// Whether their errors may be added up. A spreadsheet may have rounded the rate, which follows from the scheme.
    pub fn is_like(&self, other: &Self) -> bool {
        (&self.scheme, self.scheme_id, self.decision, self.traceback, &self.waveform)
            == (&other.scheme, other.scheme_id, other.decision, other.traceback, &other.waveform)
    }

    pub fn label(&self) -> String {
        let decision = (self.decision != Decision::Soft).then(|| format!(", {}", self.decision));
        let notes = [
            decision,
            self.traceback.map(|steps| format!(", traceback {steps}")),
            self.waveform.as_ref().map(|_| ", waveform".into()),
        ];
        self.scheme.clone() + &notes.into_iter().flatten().collect::<String>()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub setup: Setup,
    pub ebn0_db: f64,
    pub seed: u64,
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
    pub fn merge(&mut self, other: &Self) {
        self.count.merge(&other.count);
        (self.words, self.word_errors, self.frames_lost) =
            (self.words + other.words, self.word_errors + other.word_errors, self.frames_lost + other.frames_lost);
    }
}

/// The Eb/N0 at which a curve falls through `target`, by a straight line in log BER between the points on each side.
/// A point with no errors stands at its upper bound, which can only understate the gain.
pub fn crossing(points: &[&Point], target: f64) -> Option<f64> {
    let height = |point: &&Point| {
        Some((
            point.ebn0_db,
            point.tally.count.ber().filter(|&ber| ber > 0.0).or(point.tally.count.interval().map(|(_, high)| high))?,
        ))
    };
    let mut heights: Vec<(f64, f64)> = points.iter().filter_map(height).collect();
    heights.sort_by(|a, b| a.0.total_cmp(&b.0));
    let pair = heights.windows(2).find(|pair| pair[0].1 >= target && pair[1].1 < target)?;
    Some(pair[0].0 + (pair[1].0 - pair[0].0) * (pair[0].1 / target).ln() / (pair[0].1 / pair[1].1).ln())
}

//! What passes from the demodulator to the meter.

use super::burst::MOST_BITS;
use super::code::BitRate;
use crate::stage::{Input, Output, Progress, Stage};
use bytemuck::{Pod, Zeroable};

const MOST_BYTES: usize = MOST_BITS.div_ceil(8).next_multiple_of(8);

/// What a frame has to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Report {
    /// There is no signal.
    Nothing,
    /// Long training is well under way. Only a recogniser is told.
    Training,
    /// A burst has been trained on, but is not at the rate that is wanted.
    OtherRate,
    /// A burst has been trained on.
    Start,
    Data,
    /// The last of a burst's data.
    TurnOff,
    /// The last data before the signal stopped, with no turn-off sequence.
    Break,
    /// The same, because the samples have ended.
    Cut,
    /// The burst goes on after that.
    Resumed,
    /// A burst began, but could not be trained on.
    Untrained,
    /// The same, because the samples have ended.
    CutInTraining,
}

const REPORTS: [Report; 11] = [
    Report::Nothing,
    Report::Training,
    Report::OtherRate,
    Report::Start,
    Report::Data,
    Report::TurnOff,
    Report::Break,
    Report::Cut,
    Report::Resumed,
    Report::Untrained,
    Report::CutInTraining,
];

/// About a tenth of a second of received data with what was measured on it, or word of a burst's start or end.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Frame {
    /// When it was made, in symbol periods from the first sample.
    pub(super) time: f64,
    /// At a resumption, the bytes that the break took.
    pub(super) bytes_lost: u64,
    /// In training or at a start, the burst's symbols that are known to carry no data.
    pub(super) overhead: u32,
    /// The clicks that were noticed in its data. Those close together count as one.
    pub(super) clicks: u32,
    /// The carrier's offset in cycles per symbol, the clock's error, and the signal's power over the error's.
    pub(super) offset: f32,
    pub(super) clock: f32,
    pub(super) mer: f32,
    length: u16,
    report: u8,
    rate: u8,
    bytes: [u8; MOST_BYTES],
}

impl Default for Frame {
    fn default() -> Self {
        Self::zeroed()
    }
}

impl Frame {
    pub(super) fn new(report: Report, rate: BitRate) -> Self {
        Self {
            report: report as u8,
            rate: rate as u8,
            ..Self::zeroed()
        }
    }

    /// The bytes received, which may be none.
    pub fn data(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length).min(MOST_BYTES)]
    }

    /// The rate of the burst, or `None` while there is none that has been trained on.
    pub fn bit_rate(&self) -> Option<BitRate> {
        if matches!(
            self.report(),
            Report::Nothing | Report::Untrained | Report::CutInTraining
        ) {
            return None;
        }
        BitRate::ALL.get(usize::from(self.rate)).copied()
    }

    /// Whether a burst starts here.
    pub fn starts_burst(&self) -> bool {
        self.report() == Report::Start
    }

    /// The bytes that were lost just before this frame, at a break in the signal.
    pub fn bytes_lost(&self) -> u64 {
        self.bytes_lost
    }

    pub(super) fn report(&self) -> Report {
        let report = REPORTS.get(usize::from(self.report));
        report.copied().unwrap_or(Report::Nothing)
    }

    pub(super) fn set_report(&mut self, report: Report) {
        self.report = report as u8;
    }

    pub(super) fn fill(&mut self, bytes: impl Iterator<Item = u8>) {
        for (to, byte) in self.bytes.iter_mut().zip(bytes) {
            *to = byte;
            self.length += 1;
        }
    }
}

/// Takes the bytes out of [`Frame`]s. Bursts follow each other directly, and bytes that were lost are left out.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Data;

impl Data {
    /// It has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Stage for Data {
    type In = Frame;
    type Out = u8;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        MOST_BYTES
    }

    fn step(&mut self, input: Input<'_, Frame>, output: Output<'_, u8>) -> Option<Progress> {
        let data = input.items.first()?.data();
        output.items[..data.len()].copy_from_slice(data);
        Some(Progress {
            consumed: 1,
            produced: data.len(),
        })
    }
}

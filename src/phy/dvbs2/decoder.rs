//! From a frame's symbols to its bytes: carrier recovery, demapping, LDPC, BCH and descrambling.
//!
//! A frame is good only if it is a BCH codeword and its baseband header passes its CRC. If the likeliest carrier gives no
//! such frame, the next likeliest are tried, so the codes have the last word on the carrier too.

use super::carrier::{BlindWeights, Carrier, Fix, Prior, Track, remove_drift};
use super::constellation::Constellation;
use super::fec::{Fec, Payload};
use super::frames::FrameInfo;
use super::level::{self, Leveller, Noise};
use super::mode::{HEADER, MOST_BCH_BYTES, MOST_SYMBOLS};
use super::{BasebandFrame, Modcod, Mode, PhysicalFrame};
use crate::measure::from_db;
use crate::simd::Level;
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};
use std::f32::consts::TAU;

/// Es/N0 is taken to be no less than this, in dB from the MODCOD's ideal figure, since hardly a frame decodes lower down.
const LEAST_MARGIN_DB: f32 = -0.7;
/// Nor more than this: more confidence gains nothing, and lets a stray symbol do more harm.
const MOST_MARGIN_DB: f32 = 5.0;
/// The payload's weights in carrier recovery suit this margin, where they matter most.
const BLIND_MARGIN_DB: f32 = 0.5;
/// The frequency is searched over this many deviations of one header's estimate.
const FREQUENCY_DEVIATIONS: f32 = 4.0;
/// A frame that has decoded gives its frequency to about this many turns over its length.
const DECODED_DEVIATION: f64 = 0.05;
/// Earlier frames advise on the frequency only if they know it to within this many turns over a frame.
const EXPECTED_DEVIATION: f64 = 0.15;

/// What a MODCOD's frames are demodulated with.
struct Demodulation {
    weights: BlindWeights,
    least_snr: f32,
    most_snr: f32,
    /// That of the frequency which one header gives.
    header_deviation: f32,
}

impl Demodulation {
    fn of(modcod: Modcod) -> Self {
        let snr_at = |margin: f32| from_db((modcod.ideal_esn0_db() + margin).into()) as f32;
        let constellation = Constellation::of(modcod);
        // The Cramér-Rao bound for a tone.
        let deviation = (6.0 / (HEADER.pow(3) as f32 * snr_at(0.0))).sqrt() / TAU;
        Self {
            weights: BlindWeights::new(&constellation, snr_at(BLIND_MARGIN_DB)),
            least_snr: snr_at(LEAST_MARGIN_DB),
            most_snr: snr_at(MOST_MARGIN_DB),
            header_deviation: deviation,
        }
    }
}

/// The known symbols' scatter about their mean, which should be real, over that mean's power. Erasures are left out.
fn error_power(mode: Mode, info: &FrameInfo, symbols: &[Complex32]) -> f32 {
    let mut sum = 0.0;
    let mut energy = 0.0;
    let mut count = 0.0;
    for run in level::runs(mode, info).filter(|run| !run.is_payload) {
        for &symbol in &symbols[run.symbols] {
            if symbol != Complex32::ZERO {
                sum += f64::from(symbol.re);
                energy += f64::from(symbol.norm_sqr());
                count += 1.0;
            }
        }
    }
    let signal_power = (sum / count) * (sum / count);
    (energy / count / signal_power - 1.0) as f32
}

/// When a frame's payload goes through the codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Checking {
    Now,
    /// The likeliest carrier is assumed to give a good frame, and the caller finds out whether it does.
    Later,
}

/// What became of a frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Given,
    /// It is marked as good, but has no bytes until [`Decoder::payload`] has been decoded.
    Assumed,
    /// It was a repeat, or its header was chance.
    Dropped,
}

impl Outcome {
    /// The frames that leave the decoder.
    pub(super) fn frames(self) -> usize {
        usize::from(self != Self::Dropped)
    }
}

/// All that the decoder carries from one frame to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Memory {
    noise: Noise,
    track: Track,
    decoded_until: f64,
    streak: usize,
}

/// Recovers each frame's carrier, and decodes it in the mode that its header gives.
///
/// A mode's tables are built when its first frame comes.
pub struct Decoder {
    leveller: Leveller,
    carrier: Carrier,
    /// By MODCOD.
    demodulations: Vec<Option<Demodulation>>,
    payload: Payload,
    /// Whether that is of the frame last taken, which may have had none or been dropped.
    pub(super) has_new_payload: bool,
    fec: Fec,
    recovered: Vec<Complex32>,
    word: Vec<u8>,
    track: Track,
    /// The time of the middle of the last good frame. A frame that starts before it is that one again, or its echo.
    decoded_until: f64,
    /// The frames in a row that were good with their likeliest carrier.
    streak: usize,
    level: Level,
}

impl Decoder {
    /// For a transmitter with this Gold code, from 0 to 262142. Broadcasts use 0.
    pub fn new(gold: u32) -> Result<Self> {
        Self::at_level(gold, Level::best())
    }

    pub(super) fn at_level(gold: u32, level: Level) -> Result<Self> {
        Ok(Self {
            leveller: Leveller::new(gold, level)?,
            carrier: Carrier::new(level),
            demodulations: Modcod::all().map(|_| None).collect(),
            payload: Payload::new(),
            fec: Fec::new(level),
            recovered: vec![Complex32::ZERO; MOST_SYMBOLS + HEADER],
            word: vec![0; MOST_BCH_BYTES],
            track: Track::default(),
            decoded_until: f64::MIN,
            streak: 0,
            has_new_payload: false,
            level,
        })
    }

    /// The same, but it does not erase bursts of noise.
    pub(super) fn raw(mut self) -> Self {
        self.leveller.leave_bursts_in();
        self
    }

    /// The last frame's.
    pub(super) fn payload(&self) -> &Payload {
        &self.payload
    }

    pub(super) fn level(&self) -> Level {
        self.level
    }

    pub(super) fn streak(&self) -> usize {
        self.streak
    }

    pub(super) fn memory(&self) -> Memory {
        Memory {
            noise: self.leveller.noise,
            track: self.track,
            decoded_until: self.decoded_until,
            streak: self.streak,
        }
    }

    /// Forgets the frames that have come since `memory` was taken.
    pub(super) fn recall(&mut self, memory: Memory) {
        self.leveller.noise = memory.noise;
        self.track = memory.track;
        self.decoded_until = memory.decoded_until;
        self.streak = memory.streak;
    }

    pub(super) fn take(
        &mut self,
        frame: &PhysicalFrame,
        checking: Checking,
        output: &mut BasebandFrame,
    ) -> Outcome {
        self.has_new_payload = false;
        if frame.mode().is_some() && frame.info.time < self.decoded_until {
            return Outcome::Dropped;
        }
        output.info = frame.info;
        if let Some(mode) = frame.mode()
            && let Some(modcod) = mode.modcod()
        {
            self.decode(mode, modcod, frame, checking, output);
            self.has_new_payload = true;
            if checking == Checking::Later && output.info.has(FrameInfo::GOOD) {
                return Outcome::Assumed;
            }
        }
        if output.info.has(FrameInfo::DOUBTFUL) && !output.info.has(FrameInfo::GOOD) {
            self.has_new_payload = false;
            return Outcome::Dropped;
        }
        Outcome::Given
    }

    fn decode(
        &mut self,
        mode: Mode,
        modcod: Modcod,
        frame: &PhysicalFrame,
        checking: Checking,
        output: &mut BasebandFrame,
    ) {
        let demodulation =
            self.demodulations[modcod.index()].get_or_insert_with(|| Demodulation::of(modcod));
        let mut info = frame.info;
        let levelled = self
            .leveller
            .level(mode, frame, demodulation.least_snr, &mut info);
        let snr = levelled.snr.min(demodulation.most_snr);
        let length = mode.symbols() as f64;
        let mut fix = Fix {
            time: info.time + length / 2.0,
            frequency: info.frequency,
            deviation: demodulation.header_deviation.into(),
        };
        let expected = self.track.foresee(fix, EXPECTED_DEVIATION / length);
        let sense = info.sense();
        let drift = (sense * self.track.drift()) as f32;
        remove_drift(self.level, drift, length as f32 / 2.0, levelled.symbols);
        let runs = level::runs(mode, &info);
        self.carrier
            .observe(levelled.symbols, runs, &demodulation.weights, snr);
        let candidates = self.carrier.candidates(Prior {
            reach: FREQUENCY_DEVIATIONS * demodulation.header_deviation,
            expected: expected.map(|offset| (sense * (offset - info.frequency)) as f32),
        });

        let recovered = &mut self.recovered[..levelled.symbols.len()];
        let word = &mut self.word[..mode.bch_bytes()];
        for (rank, &frequency) in candidates.frequencies().iter().enumerate() {
            let mut attempt = info;
            self.carrier.remove(frequency, levelled.symbols, recovered);
            attempt.frequency += sense * f64::from(self.carrier.mean_frequency());
            attempt.error_power = error_power(mode, &info, recovered);
            self.payload.gather(mode, snr, recovered);
            match checking {
                Checking::Now => self.fec.decode(&self.payload, word, &mut attempt),
                Checking::Later => attempt.flags |= FrameInfo::GOOD,
            }
            let is_good = attempt.has(FrameInfo::GOOD);
            if rank == 0 && is_good {
                self.streak = self.streak.saturating_add(1);
            } else {
                self.streak = 0;
            }
            // If all fail, the likeliest has the fewest errors.
            if is_good || rank == 0 {
                output.info = attempt;
                output.bytes[..word.len()].copy_from_slice(word);
            }
            if is_good {
                self.decoded_until = fix.time;
                fix.frequency = attempt.frequency;
                fix.deviation = DECODED_DEVIATION / length;
            }
            if is_good || levelled.is_hopeless {
                break;
            }
        }
        self.track.add(fix);
    }
}

impl Stage for Decoder {
    type In = PhysicalFrame;
    type Out = BasebandFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, PhysicalFrame>,
        output: Output<'_, BasebandFrame>,
    ) -> Option<Progress> {
        let frame = input.items.first()?;
        let outcome = self.take(frame, Checking::Now, &mut output.items[0]);
        Some(Progress {
            consumed: 1,
            produced: outcome.frames(),
        })
    }

    fn next_burst(&mut self) {
        self.decoded_until = f64::MIN;
    }
}

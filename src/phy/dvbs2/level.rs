//! Strips a frame of all that is known of it, brings it to unit signal energy, and measures its noise.
//!
//! The noise is the scatter of each header and block of pilots about its own mean, so it needs no carrier recovery. A
//! frame has few of those symbols, and so the noise's share of the power is averaged over frames until it clearly moves.
//! The gain follows the payload's power over about 3000 symbols. It takes nothing from the pilots' level, since the
//! standard lets APSK have either unit energy or a unit outer ring. Bursts of noise are erased first.

use super::frames::FrameInfo;
use super::mode::{HEADER, MOST_SYMBOLS, Run, SLOT};
use super::modulator::PILOT;
use super::{Mode, PhysicalFrame, gold, header};
use crate::dsp::blanker::{Blanker, USUAL_PEAKS, is_suspect, present};
use crate::dsp::power;
use crate::simd::Level;
use crate::{Complex32, Result};

/// The slots on each side that the power is averaged over.
const GAIN_REACH: usize = 16;
/// The known symbols that the noise's share is averaged over, and the deviations by which it has clearly moved.
const NOISE_MEMORY: f32 = 4000.0;
const MOVED_DEVIATIONS: f32 = 3.0;

/// A frame's runs, with the next frame's header if that was found.
pub fn runs(mode: Mode, info: &FrameInfo) -> impl Iterator<Item = Run> + use<> {
    let end = mode.symbols();
    let mut next_header = None;
    if info.has(FrameInfo::FOLLOWED) {
        next_header = Some(Run {
            symbols: end..end + HEADER,
            is_payload: false,
        });
    }
    mode.runs().chain(next_header)
}

/// A frame whose known symbols have been turned to 1, and whose payload has been descrambled.
pub struct Levelled<'a> {
    pub symbols: &'a mut [Complex32],
    /// Es/N0 over the last few frames, or the least that was asked for.
    pub snr: f32,
    /// Whether it had to be raised to that least, by more than chance explains.
    pub is_hopeless: bool,
}

/// The noise's share of the power, and the known symbols that it was measured on.
#[derive(Clone, Copy, Default)]
pub struct Noise {
    share: f32,
    symbols: f32,
}

impl Noise {
    fn add(&mut self, frame: Self) {
        let deviation = self.share * (frame.symbols.recip() + self.symbols.recip()).sqrt();
        let is_alike = (frame.share - self.share).abs() < MOVED_DEVIATIONS * deviation;
        if !is_alike {
            *self = frame;
            return;
        }
        self.symbols = (self.symbols + frame.symbols).min(NOISE_MEMORY);
        self.share += (frame.share - self.share) * frame.symbols / self.symbols;
    }

    /// The inverse of a noisy share is too large on average, by one part in as many as it has symbols.
    fn unbiased_snr(&self) -> f32 {
        (1.0 - self.symbols.recip()) / self.share.max(f32::EPSILON) - 1.0
    }

    /// The least that the share could well be.
    fn least_share(&self) -> f32 {
        self.share * (1.0 - MOVED_DEVIATIONS / self.symbols.sqrt())
    }
}

pub struct Leveller {
    /// The conjugates of the scrambler's rotations.
    derotations: Vec<Complex32>,
    symbols: Vec<Complex32>,
    /// `None` if bursts are to be left in.
    blanker: Option<Blanker>,
    /// The power of each slot of the frame.
    powers: Vec<f32>,
    /// It alone is carried from frame to frame.
    pub noise: Noise,
    level: Level,
}

impl Leveller {
    pub fn new(gold: u32, level: Level) -> Result<Self> {
        let rotations = gold::rotations(gold)?;
        let slots = MOST_SYMBOLS.div_ceil(SLOT) + 1;
        Ok(Self {
            derotations: rotations.iter().map(Complex32::conj).collect(),
            symbols: Vec::with_capacity(MOST_SYMBOLS + HEADER),
            powers: Vec::with_capacity(slots),
            blanker: Some(Blanker::new(MOST_SYMBOLS + HEADER)),
            noise: Noise::default(),
            level,
        })
    }

    pub fn leave_bursts_in(&mut self) {
        self.blanker = None;
    }

    #[inline(always)]
    fn strip(&mut self, mode: Mode, frame: &PhysicalFrame) {
        let info = &frame.info;
        let length = runs(mode, info).last().map_or(0, |run| run.symbols.end);
        self.symbols.resize(length, Complex32::ZERO);
        for run in runs(mode, info) {
            let start = run.symbols.start;
            let received = &frame.symbols[run.symbols.clone()];
            let stripped = self.symbols[run.symbols].iter_mut().zip(received);
            if start == 0 || start == mode.symbols() {
                let code = if start == 0 {
                    info.code
                } else {
                    info.next_code
                };
                for ((stripped, symbol), sent) in stripped.zip(header::symbols(code)) {
                    *stripped = symbol * sent.conj();
                }
                continue;
            }
            let known = if run.is_payload {
                Complex32::ONE
            } else {
                PILOT.conj()
            };
            for ((stripped, symbol), derotation) in stripped.zip(&self.derotations[start..]) {
                *stripped = symbol * derotation * known;
            }
        }
    }

    /// Returns the symbols that were hit.
    fn erase_bursts(&mut self) -> usize {
        match &mut self.blanker {
            Some(blanker) if is_suspect(&self.symbols, USUAL_PEAKS) => {
                blanker.erase(&mut self.symbols, None, USUAL_PEAKS)
            }
            _ => 0,
        }
    }

    /// Measures each slot's power, and returns their mean.
    #[inline(always)]
    fn measure_slots(&mut self, has_erasures: bool) -> f32 {
        self.powers.clear();
        for slot in self.symbols.chunks(SLOT) {
            let mut power = power(slot);
            if has_erasures {
                power = match present(slot) {
                    0 => self.powers.last().copied().unwrap_or(0.0),
                    count => power * slot.len() as f32 / count as f32,
                };
            }
            self.powers.push(power);
        }
        self.powers.iter().sum::<f32>() / self.powers.len() as f32
    }

    /// The power around a slot. It is never zero.
    #[inline(always)]
    fn power_at(&self, slot: usize) -> f32 {
        let width = (2 * GAIN_REACH + 1).min(self.powers.len());
        let first = slot.saturating_sub(GAIN_REACH);
        let around = &self.powers[first.min(self.powers.len() - width)..][..width];
        (around.iter().sum::<f32>() / width as f32).max(f32::MIN_POSITIVE)
    }

    /// `None` if every run of known symbols has erasures.
    fn measure_noise(&self, known_runs: impl Iterator<Item = Run>) -> Option<Noise> {
        let mut noise = Noise::default();
        for run in known_runs {
            let power = self.power_at(run.symbols.start / SLOT);
            let known = &self.symbols[run.symbols];
            if present(known) < known.len() {
                continue;
            }
            let mean = known.iter().sum::<Complex32>() / known.len() as f32;
            let scatter: f32 = known.iter().map(|symbol| (symbol - mean).norm_sqr()).sum();
            noise.share += scatter / power;
            noise.symbols += (known.len() - 1) as f32;
        }
        noise.share /= noise.symbols;
        noise.share.is_finite().then_some(noise)
    }

    #[inline(always)]
    fn scale(&mut self, snr: f32) {
        let signal_share = snr / (1.0 + snr);
        for slot in 0..self.powers.len() {
            let gain = (signal_share * self.power_at(slot)).sqrt().recip();
            let end = self.symbols.len().min((slot + 1) * SLOT);
            for symbol in &mut self.symbols[slot * SLOT..end] {
                *symbol *= gain;
            }
        }
    }

    /// Notes the frame's power and noise in `info`. No frame decodes below `least_snr`, so no less is assumed.
    pub fn level(
        &mut self,
        mode: Mode,
        frame: &PhysicalFrame,
        least_snr: f32,
        info: &mut FrameInfo,
    ) -> Levelled<'_> {
        dispatch!(self.level, |_| self.strip(mode, frame));
        info.erased = self.erase_bursts() as u32;
        info.mean_power = dispatch!(self.level, |_| self.measure_slots(info.erased > 0));
        if let Some(noise) = self.measure_noise(mode.runs().take(1)) {
            info.header_snr = noise.unbiased_snr();
        }
        if let Some(noise) = self.measure_noise(runs(mode, info).filter(|run| !run.is_payload)) {
            info.snr = noise.unbiased_snr();
            self.noise.add(noise);
        }
        let snr_of = |noise_share: f32| (1.0 - noise_share) / noise_share.max(f32::EPSILON);
        let snr = snr_of(self.noise.share).max(least_snr);
        dispatch!(self.level, |_| self.scale(snr));
        Levelled {
            symbols: &mut self.symbols,
            snr,
            is_hopeless: snr_of(self.noise.least_share()) < least_snr,
        }
    }
}

//! Finding a preamble in the symbols and reading it, knowing neither frequency, phase nor level.
//!
//! The search is a differential correlation with the sync word, which a frequency offset does not disturb. Each
//! candidate is then checked coherently: with the sync word's signs taken off it is a tone, which an FFT finds. Squaring
//! takes the data off the whole preamble, and so gives a finer frequency and the phase. Last, the header is decoded, and
//! its CRC has the final word. The offset must be well within half the symbol rate, and steady across the preamble.

use super::Header;
use super::header::HeaderCodec;
use super::layout::{PERIOD, PREAMBLE, SIGNS, SYNC};
use crate::dsp::filter::correlate;
use crate::dsp::mixer::ramp;
use crate::dsp::{Transform, peak, power, wrap};
use crate::simd::Level;
use crate::{Complex32, Result};

/// Positions searched at a time.
pub const CHUNK: usize = 512;
/// A candidate must beat this many positions after it, or it may be an early echo.
const RIVALS: usize = 32;
/// The symbols that searching a chunk looks at.
pub const SEARCH_SPAN: usize = CHUNK + RIVALS + PREAMBLE;
/// The size of the FFTs that find the frequency.
const BINS: usize = 256;
/// The search measures the level anew for each run of this many symbols.
const LEVEL_RUN: usize = 64;
/// A floor that keeps the scale of silence finite.
const MIN_POWER: f32 = 1e-36;

/// Noise passes each threshold with a probability near e^−threshold for each frequency tried. At Es/N0 = 0 dB a sync
/// word scores about 24 in the differential search and 49 in the coherent check.
const SEARCH_THRESHOLD: f32 = 8.5;
const CHECK_THRESHOLD: f32 = 18.0;
/// The coherent check's threshold where a frame is due.
const DUE_THRESHOLD: f32 = 9.0;
/// A header that cannot be decoded is taken for the one that is due if its mean agreement with that one is this share of
/// the sync word's, and at least this much. A clean header gives 1, and other data give 0 ± 0.05.
const AGREEMENT_SHARE: f32 = 0.75;
const MIN_AGREEMENT: f32 = 0.35;

pub struct Preamble {
    pub header: Header,
    /// In cycles per symbol.
    pub frequency: f64,
    /// What brings the preamble's power to 1.
    pub scale: f32,
}

pub struct Acquirer {
    codec: HeaderCodec,
    transform: Transform,
    /// The products of neighbours: in the symbols, and in the sync word at unit energy.
    differences: Vec<Complex32>,
    pattern: Vec<Complex32>,
    correlations: Vec<Complex32>,
    /// The last preamble, scaled and with its frequency taken out, and what was sent in it.
    pub received: [Complex32; PREAMBLE],
    pub known: [f32; PREAMBLE],
    level: Level,
}

impl Acquirer {
    pub fn new() -> Result<Self> {
        let norm = (SYNC as f32 - 1.0).sqrt();
        let difference = |pair: &[f32]| Complex32::from(pair[0] * pair[1] / norm);
        Ok(Self {
            codec: HeaderCodec::new()?,
            transform: Transform::new(BINS),
            differences: vec![Complex32::ZERO; CHUNK + RIVALS + SYNC - 1],
            pattern: SIGNS[..SYNC].windows(2).map(difference).collect(),
            correlations: vec![Complex32::ZERO; CHUNK + RIVALS],
            received: [Complex32::ZERO; PREAMBLE],
            known: [0.0; PREAMBLE],
            level: Level::best(),
        })
    }

    /// The first readable preamble that starts in the chunk.
    pub fn search(&mut self, symbols: &[Complex32]) -> Option<(usize, Preamble)> {
        self.correlate(symbols);
        for start in 0..CHUNK {
            if self.is_candidate(start)
                && let Some(preamble) = self.read(&symbols[start..], None)
            {
                return Some((start, preamble));
            }
        }
        None
    }

    /// Fills `correlations`. Products of neighbours turn a frequency offset into a constant phase.
    fn correlate(&mut self, symbols: &[Complex32]) {
        dispatch!(self.level, |s| {
            for (index, differences) in self.differences.chunks_mut(LEVEL_RUN).enumerate() {
                let symbols = &symbols[LEVEL_RUN * index..][..LEVEL_RUN + 1];
                let scale = power(symbols).max(MIN_POWER).recip();
                let neighbours = symbols.iter().zip(&symbols[1..]);
                for (difference, (before, after)) in differences.iter_mut().zip(neighbours) {
                    *difference = after * before.conj() * scale;
                }
            }
            correlate(s, &self.pattern, &self.differences, &mut self.correlations);
        });
    }

    fn is_candidate(&self, start: usize) -> bool {
        let score = self.correlations[start].norm_sqr();
        let rivals = &self.correlations[start..][..RIVALS];
        score > SEARCH_THRESHOLD && rivals.iter().all(|rival| rival.norm_sqr() <= score)
    }

    /// Reads the preamble at the start of `symbols`. `expected` is the header that should follow the last frame's.
    pub fn read(&mut self, symbols: &[Complex32], expected: Option<Header>) -> Option<Preamble> {
        let symbols = &symbols[..PREAMBLE];
        let scale = power(symbols).max(MIN_POWER).sqrt().recip();
        let threshold = match expected {
            Some(_) => DUE_THRESHOLD,
            None => CHECK_THRESHOLD,
        };
        let mut frequency = self.sync_frequency(&symbols[..SYNC], scale, threshold)?;
        self.turn(symbols, scale, frequency);
        frequency += self.residual_frequency();
        self.turn(symbols, scale, frequency);
        let values = self.demodulate();
        let header = match (self.codec.read(&values), expected) {
            (Some(header), _) => header,
            (None, Some(header)) if self.agrees(&values, &header) => header,
            (None, _) => return None,
        };
        self.known = self.codec.preamble(&header);
        Some(Preamble {
            header,
            frequency,
            scale,
        })
    }

    /// The sync word's frequency, if its tone stands `threshold` times above the mean of the spectrum.
    fn sync_frequency(&mut self, sync: &[Complex32], scale: f32, threshold: f32) -> Option<f64> {
        let pairs = sync.iter().zip(&SIGNS[..SYNC]);
        let tone = pairs.map(|(symbol, sign)| symbol * (sign * scale));
        let bins = self.transform.of(tone);
        let (bin, height) = peak(BINS, |bin| bins[bin as usize % BINS].norm_sqr());
        if height <= threshold * power(sync) * scale * scale * SYNC as f32 {
            return None;
        }
        Some(wrap(bin / BINS as f64))
    }

    /// The frequency left in `received`.
    ///
    /// The sync word is too short to carry a phase across the header, but the whole preamble squared is a tone.
    fn residual_frequency(&mut self) -> f64 {
        // The half of the spectrum around zero is searched.
        const LOWEST_BIN: isize = -(BINS as isize) / 4;
        let squares = self.received.chunks(PERIOD).map(sum_of_squares);
        let bins = self.transform.of(squares);
        let height = |bin: isize| bins[(LOWEST_BIN + bin) as usize % BINS].norm_sqr();
        let (bin, _) = peak(BINS / 2, height);
        let turns_per_period = (bin + LOWEST_BIN as f64) / BINS as f64;
        turns_per_period / (2 * PERIOD) as f64
    }

    /// `received` on its own axis. Squaring gives that to within half a turn, and the sync word settles which half.
    fn demodulate(&self) -> [f32; PREAMBLE] {
        let to_axis = Complex32::cis(-sum_of_squares(&self.received).arg() / 2.0);
        let values = self.received.map(|symbol| (symbol * to_axis).re);
        let polarity = agreement(&values[..SYNC], &SIGNS[..SYNC]).signum();
        values.map(|value| value * polarity)
    }

    /// Below the header's own threshold, it is enough that the values agree with the header that is due.
    fn agrees(&mut self, values: &[f32; PREAMBLE], header: &Header) -> bool {
        let known = self.codec.preamble(header);
        let in_sync_word = agreement(&values[..SYNC], &known[..SYNC]);
        let in_header = agreement(&values[SYNC..], &known[SYNC..]);
        in_header > (AGREEMENT_SHARE * in_sync_word).max(MIN_AGREEMENT)
    }

    /// Fills `received`.
    fn turn(&mut self, symbols: &[Complex32], scale: f32, frequency: f64) {
        let gain = [scale.into(), Complex32::ZERO];
        let turns = [0.0, -frequency as f32];
        dispatch!(self.level, |s| {
            ramp(s, symbols, gain, turns, &mut self.received);
        });
    }
}

fn sum_of_squares(symbols: &[Complex32]) -> Complex32 {
    symbols.iter().map(|symbol| symbol * symbol).sum()
}

/// The mean of the values times the signs that they should have.
fn agreement(values: &[f32], signs: &[f32]) -> f32 {
    let products = values.iter().zip(signs).map(|(value, sign)| value * sign);
    products.sum::<f32>() / values.len() as f32
}

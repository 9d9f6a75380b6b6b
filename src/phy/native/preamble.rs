//! Finding a preamble in the symbols and reading it, knowing neither frequency, phase nor level.
//!
//! The search is a differential correlation with the sync word, which a frequency offset does not disturb. Each
//! candidate is then checked coherently: with the sync word's signs taken off it is a tone, which an FFT finds. Squaring
//! takes the data off the whole preamble, and so gives a finer frequency and the phase. Last, the header is decoded, and
//! its CRC has the final word. The offset must be well within half the symbol rate, and steady across the preamble.
//! Where a burst or a retuning has spoilt a header that was due, it is enough that each short stretch agrees with it.

use super::Header;
use super::header::HeaderCodec;
use super::layout::{PERIOD, PREAMBLE, SIGNS, SYNC};
use crate::dsp::blanker::present;
use crate::dsp::filter::correlate;
use crate::dsp::mixer::ramp;
use crate::dsp::sums::sum_of_squares;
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

/// The fewest symbols of such a header that must have escaped erasure.
const LEAST_HEADER_SYMBOLS: usize = 64;
/// The frequencies that each stretch is tried at, in cycles per symbol from the last frame's.
const RETUNINGS: [f64; 5] = [0.0, -0.005, 0.005, -0.01, 0.01];
/// The share of a stretch's power that must agree: of the signal's share, and at least. Other data give about 0.06.
const STRETCH_SHARE: f32 = 0.45;
const LEAST_STRETCH_SHARE: f32 = 0.2;

#[derive(Clone, Copy)]
pub struct Preamble {
    pub header: Header,
    /// In cycles per symbol.
    pub frequency: f64,
    /// What brings the preamble's power to 1.
    pub scale: f32,
    /// Whether it was read at one frequency, and so is fit to train on. If not, its header is only the one that was due.
    pub is_read: bool,
}

/// What brings the symbols that have not been erased to unit power.
pub fn unit_scale(symbols: &[Complex32]) -> f32 {
    let share = present(symbols).max(1) as f32 / symbols.len() as f32;
    (power(symbols) / share).max(MIN_POWER).sqrt().recip()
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
        let scale = unit_scale(symbols);
        let threshold = match expected {
            Some(_) => DUE_THRESHOLD,
            None => CHECK_THRESHOLD,
        };
        let mut frequency = self.sync_frequency(&symbols[..SYNC], scale, threshold)?;
        self.turn(symbols, scale, frequency);
        frequency += self.residual_frequency();
        self.turn(symbols, scale, frequency);
        let values = self.demodulate();
        let header = self.read_header(&values, expected)?;
        Some(Preamble {
            header,
            frequency,
            scale,
            is_read: true,
        })
    }

    /// Sets `known` too, if there is a header.
    fn read_header(
        &mut self,
        values: &[f32; PREAMBLE],
        expected: Option<Header>,
    ) -> Option<Header> {
        if let Some(header) = expected {
            let known = self.codec.preamble(&header);
            if dispatch!(self.level, |_| HeaderCodec::is_likeliest(&known, values)) {
                self.known = known;
                return Some(header);
            }
        }
        let header = match (self.codec.read(values), expected) {
            (Some(header), _) => header,
            (None, Some(header)) if self.agrees(values, &header) => header,
            (None, _) => return None,
        };
        self.known = self.codec.preamble(&header);
        Some(header)
    }

    /// Whether every stretch of the symbols either agrees with the preamble that is due, or has been erased.
    ///
    /// `signal_share` is that of the power in the last frame.
    pub fn confirms(&mut self, symbols: &[Complex32], due: &Preamble, signal_share: f32) -> bool {
        self.known = self.codec.preamble(&due.header);
        let least = (STRETCH_SHARE * signal_share).max(LEAST_STRETCH_SHARE);
        let mut agrees = [false; PREAMBLE / PERIOD];
        for retuning in RETUNINGS {
            self.turn(symbols, due.scale, due.frequency + retuning);
            let stretches = self.received.chunks(PERIOD).zip(self.known.chunks(PERIOD));
            for (agrees, (received, known)) in agrees.iter_mut().zip(stretches) {
                let count = present(received);
                let sum: Complex32 = received
                    .iter()
                    .zip(known)
                    .map(|(symbol, sign)| symbol * sign)
                    .sum();
                let most = power(received) * (PERIOD * count) as f32;
                *agrees |= count < PERIOD / 2 || sum.norm_sqr() > least * most;
            }
        }
        !agrees.contains(&false)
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
        let mut squares = [Complex32::ZERO; PREAMBLE / PERIOD];
        dispatch!(self.level, |s| {
            for (sum, period) in squares
                .iter_mut()
                .zip(self.received.as_chunks::<PERIOD>().0)
            {
                *sum = sum_of_squares(s, period);
            }
        });
        let bins = self.transform.of(squares);
        let height = |bin: isize| bins[(LOWEST_BIN + bin) as usize % BINS].norm_sqr();
        let (bin, _) = peak(BINS / 2, height);
        let turns_per_period = (bin + LOWEST_BIN as f64) / BINS as f64;
        turns_per_period / (2 * PERIOD) as f64
    }

    /// `received` on its own axis. Squaring gives that to within half a turn, and the sync word settles which half.
    fn demodulate(&self) -> [f32; PREAMBLE] {
        let square = dispatch!(self.level, |s| sum_of_squares(s, &self.received));
        let mut to_axis = Complex32::cis(-square.arg() / 2.0);
        let sync = self.received.iter().zip(&SIGNS[..SYNC]);
        let tone: Complex32 = sync.map(|(symbol, sign)| symbol * sign).sum();
        to_axis *= (tone * to_axis).re.signum();
        let mut values = [0.0; PREAMBLE];
        for (value, symbol) in values.iter_mut().zip(&self.received) {
            *value = (symbol * to_axis).re;
        }
        values
    }

    /// Below the header's own threshold, it is enough that the values agree with the header that is due.
    fn agrees(&mut self, values: &[f32; PREAMBLE], header: &Header) -> bool {
        let known = self.codec.preamble(header);
        let in_sync_word = agreement(&values[..SYNC], &known[..SYNC]);
        let in_header = agreement(&values[SYNC..], &known[SYNC..]);
        let is_enough = present(&self.received[SYNC..]) >= LEAST_HEADER_SYMBOLS;
        is_enough && in_header > (AGREEMENT_SHARE * in_sync_word).max(MIN_AGREEMENT)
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

/// The mean of the values times the signs that they should have, leaving out those that were erased.
fn agreement(values: &[f32], signs: &[f32]) -> f32 {
    let products = values.iter().zip(signs).map(|(value, sign)| value * sign);
    let count = values.iter().filter(|&&value| value != 0.0).count();
    products.sum::<f32>() / count.max(1) as f32
}

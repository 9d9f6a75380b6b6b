//! Finding a preamble in the symbols and reading it, knowing neither frequency, phase nor level.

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
const BINS: usize = 256;

/// Noise passes each threshold with a probability near e^−threshold for each frequency tried. At Es/N0 = 0 dB a sync
/// word scores about 24 in the differential search and 49 in the coherent check.
const CANDIDATE: f32 = 8.5;
const FOUND: f32 = 18.0;
const EXPECTED: f32 = 9.0;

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
        Ok(Self {
            codec: HeaderCodec::new()?,
            transform: Transform::new(BINS),
            differences: vec![Complex32::ZERO; CHUNK + RIVALS + SYNC - 1],
            pattern: SIGNS[..SYNC]
                .windows(2)
                .map(|pair| Complex32::from(pair[0] * pair[1] / (SYNC as f32 - 1.0).sqrt()))
                .collect(),
            correlations: vec![Complex32::ZERO; CHUNK + RIVALS],
            received: [Complex32::ZERO; PREAMBLE],
            known: [0.0; PREAMBLE],
            level: Level::best(),
        })
    }

    /// The first readable preamble that starts in the chunk.
    pub fn search(&mut self, symbols: &[Complex32]) -> Option<(usize, Preamble)> {
        // Products of neighbours turn a frequency offset into a constant phase.
        dispatch!(self.level, |s| {
            for (index, differences) in self.differences.chunks_mut(64).enumerate() {
                let symbols = &symbols[64 * index..][..65];
                let scale = power(symbols).max(1e-36).recip();
                for (difference, (before, after)) in differences
                    .iter_mut()
                    .zip(symbols.iter().zip(&symbols[1..]))
                {
                    *difference = after * before.conj() * scale;
                }
            }
            correlate(s, &self.pattern, &self.differences, &mut self.correlations);
        });
        (0..CHUNK).find_map(|start| {
            let score = self.correlations[start].norm_sqr();
            let best = score > CANDIDATE
                && self.correlations[start..][..RIVALS]
                    .iter()
                    .all(|rival| rival.norm_sqr() <= score);
            best.then(|| self.read(&symbols[start..], None))
                .flatten()
                .map(|preamble| (start, preamble))
        })
    }

    /// Reads the preamble at the start of `symbols`. `expected` is the header that should follow the last frame's.
    pub fn read(&mut self, symbols: &[Complex32], expected: Option<Header>) -> Option<Preamble> {
        let (symbols, signs) = (&symbols[..PREAMBLE], &SIGNS[..SYNC]);
        let scale = power(symbols).max(1e-36).sqrt().recip();
        let bins = self.transform.of(symbols
            .iter()
            .zip(signs)
            .map(|(symbol, sign)| symbol * (sign * scale)));
        let (bin, height) = peak(BINS, |bin| bins[bin as usize % BINS].norm_sqr());
        if height
            <= if expected.is_some() { EXPECTED } else { FOUND }
                * power(&symbols[..SYNC])
                * scale
                * scale
                * SYNC as f32
        {
            return None;
        }
        // The sync word is too short to carry a phase across the header, but the whole preamble squared is a tone.
        let mut frequency = wrap(bin / BINS as f64);
        self.turn(symbols, scale, frequency);
        let squared =
            |run: &[Complex32]| run.iter().map(|symbol| symbol * symbol).sum::<Complex32>();
        let bins = self.transform.of(self.received.chunks(PERIOD).map(squared));
        let (bin, _) = peak(BINS / 2, |bin| {
            bins[(bin - BINS as isize / 4) as usize % BINS].norm_sqr()
        });
        frequency += (bin / BINS as f64 - 0.25) / (2 * PERIOD) as f64;
        self.turn(symbols, scale, frequency);
        let axis = Complex32::cis(-squared(&self.received).arg() / 2.0);
        let polarity = self
            .received
            .iter()
            .zip(signs)
            .map(|(symbol, sign)| (symbol * axis).re * sign)
            .sum::<f32>()
            .signum();
        let values = self.received.map(|symbol| (symbol * axis).re * polarity);
        // Below the header's own threshold, it is enough that the symbols agree with the header that is due.
        let header = self.codec.read(&values).or_else(|| {
            expected.filter(|header| {
                let known = self.codec.preamble(header);
                let agreement = |range: std::ops::Range<usize>| {
                    range.clone().map(|i| known[i] * values[i]).sum::<f32>() / range.len() as f32
                };
                agreement(SYNC..PREAMBLE) > (0.75 * agreement(0..SYNC)).max(0.35)
            })
        })?;
        self.known = self.codec.preamble(&header);
        Some(Preamble {
            header,
            frequency,
            scale,
        })
    }

    fn turn(&mut self, symbols: &[Complex32], scale: f32, frequency: f64) {
        dispatch!(self.level, |s| ramp(
            s,
            symbols,
            [scale.into(), Complex32::ZERO],
            [0.0, -frequency as f32],
            &mut self.received
        ));
    }
}

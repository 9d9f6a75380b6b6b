//! Reads a header by maximum likelihood, with the carrier's phase and frequency unknown.
//!
//! The symbols are turned at 16 frequencies, one to a lane, and stripped of everything that the mode does not change.
//! A fast Hadamard transform of the pairs' sums and differences then gives their correlation with every Reed-Muller word,
//! with and without pilots, and the first 26 symbols are added to each. A mirrored spectrum inverts the odd symbols, so
//! it is tried at little cost.
//!
//! The best reading is judged by its fit: the share of the energy along the header's own axis that the header explains.
//! The other axis is left out, since GMSK and OQPSK have nothing there and would seem twice as good as they are.

use super::header::{self, PAIRS, START_SYMBOLS};
use super::mode::HEADER;
use crate::Complex32;
use crate::simd::math::cis;
use crate::simd::{LANES, Level};
use std::f32::consts::TAU;

/// The steps between the frequencies tried, in cycles per symbol. The first covers what a tuner leaves.
const WIDE_STEP: f32 = 0.005;
const NARROW_STEP: f32 = 0.0005;

/// What a header says, and how it came.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// The mode's seven bits, which may be reserved.
    pub code: u8,
    pub is_mirrored: bool,
    /// In cycles per symbol.
    pub frequency: f64,
    /// From about 0.2 for noise, through 0.54 at the lowest MODCOD's Es/N0, to 1.
    pub fit: f32,
}

impl Reading {
    /// Es/N0, roughly.
    pub fn snr(&self) -> f32 {
        0.5 * self.fit / (1.0 - self.fit).max(f32::EPSILON)
    }
}

/// A complex number at each frequency.
#[derive(Clone, Copy, Default)]
struct Bank {
    re: [f32; LANES],
    im: [f32; LANES],
}

impl Bank {
    #[inline(always)]
    fn times(&self, factor: Complex32) -> Self {
        let mut product = Self::default();
        for i in 0..LANES {
            product.re[i] = self.re[i] * factor.re - self.im[i] * factor.im;
            product.im[i] = self.re[i] * factor.im + self.im[i] * factor.re;
        }
        product
    }

    /// The sum and the difference.
    #[inline(always)]
    fn butterfly(&self, other: &Self) -> [Self; 2] {
        let mut sum = Self::default();
        let mut difference = Self::default();
        for i in 0..LANES {
            sum.re[i] = self.re[i] + other.re[i];
            sum.im[i] = self.im[i] + other.im[i];
            difference.re[i] = self.re[i] - other.re[i];
            difference.im[i] = self.im[i] - other.im[i];
        }
        [sum, difference]
    }

    #[inline(always)]
    fn at(&self, lane: usize) -> Complex32 {
        Complex32::new(self.re[lane], self.im[lane])
    }
}

#[inline(always)]
fn hadamard_transform(values: &mut [Bank; PAIRS]) {
    let mut stride = 1;
    while stride < PAIRS {
        for low in (0..PAIRS).filter(|low| low & stride == 0) {
            [values[low], values[low | stride]] = values[low].butterfly(&values[low | stride]);
        }
        stride *= 2;
    }
}

/// A header's correlations. The first index is whether the odd symbols are inverted.
struct Correlations {
    start: [Bank; 2],
    words: [[Bank; PAIRS]; 2],
}

/// One reading, by its place in [`Correlations`].
#[derive(Clone, Copy, Default)]
struct Choice {
    lane: usize,
    mirrored: usize,
    inverted: usize,
    row: usize,
}

impl Correlations {
    /// The reading with the greatest squared correlation, whichever sign its word has.
    #[inline(always)]
    fn best(&self, mirrorings: &[usize]) -> Choice {
        let mut greatest = [0f32; LANES];
        let mut places = [0u32; LANES];
        for &mirrored in mirrorings {
            let start = &self.start[mirrored];
            for (place, word) in self.words.as_flattened().iter().enumerate() {
                let place = (2 * place + mirrored) as u32;
                for i in 0..LANES {
                    let cross = start.re[i] * word.re[i] + start.im[i] * word.im[i];
                    let power = start.at(i).norm_sqr() + word.at(i).norm_sqr() + 2.0 * cross.abs();
                    let is_greater = power > greatest[i];
                    places[i] = if is_greater { place } else { places[i] };
                    greatest[i] = if is_greater { power } else { greatest[i] };
                }
            }
        }
        let mut lane = 0;
        for i in 1..LANES {
            if greatest[i] > greatest[lane] {
                lane = i;
            }
        }
        let place = places[lane] as usize;
        Choice {
            lane,
            mirrored: place % 2,
            inverted: place / 2 / PAIRS,
            row: place / 2 % PAIRS,
        }
    }

    fn code(&self, choice: Choice) -> u8 {
        let start = self.start[choice.mirrored].at(choice.lane);
        let word = self.words[choice.inverted][choice.row].at(choice.lane);
        let is_short = (start * word.conj()).re < 0.0;
        let has_pilots = choice.inverted != choice.mirrored;
        header::modcod_of_row(choice.row) << 2 | u8::from(is_short) << 1 | u8::from(has_pilots)
    }
}

/// Sixteen evenly spaced frequencies around zero.
struct Frequencies {
    step: f32,
    /// For each symbol, what takes out each frequency and the header of a mode of zeros.
    phasors: Vec<Bank>,
}

impl Frequencies {
    fn new(step: f32) -> Self {
        let mut frequencies = Self {
            step,
            phasors: Vec::new(),
        };
        for (place, symbol) in header::symbols(0).iter().enumerate() {
            let mut bank = Bank::default();
            for lane in 0..LANES {
                let phasor = symbol.conj() * cis(-frequencies.of(lane) * place as f32);
                bank.re[lane] = phasor.re;
                bank.im[lane] = phasor.im;
            }
            frequencies.phasors.push(bank);
        }
        frequencies
    }

    fn of(&self, lane: usize) -> f32 {
        (lane as f32 - (LANES - 1) as f32 / 2.0) * self.step
    }

    #[inline(always)]
    fn correlate(&self, symbols: &[Complex32]) -> Correlations {
        let mut start = [Bank::default(); 2];
        let mut words = [[Bank::default(); PAIRS]; 2];
        for pair in 0..HEADER / 2 {
            let even = self.phasors[2 * pair].times(symbols[2 * pair]);
            let odd = self.phasors[2 * pair + 1].times(symbols[2 * pair + 1]);
            for (inverted, value) in even.butterfly(&odd).iter().enumerate() {
                match pair.checked_sub(START_SYMBOLS / 2) {
                    Some(bit) => words[inverted][bit] = *value,
                    None => start[inverted] = start[inverted].butterfly(value)[0],
                }
            }
        }
        hadamard_transform(&mut words[0]);
        hadamard_transform(&mut words[1]);
        Correlations { start, words }
    }
}

pub struct Reader {
    wide: Frequencies,
    narrow: Frequencies,
    /// By the mode's seven bits.
    headers: Vec<[Complex32; HEADER]>,
    level: Level,
}

impl Reader {
    pub fn new(level: Level) -> Self {
        Self {
            wide: Frequencies::new(WIDE_STEP),
            narrow: Frequencies::new(NARROW_STEP),
            headers: (0..128).map(header::symbols).collect(),
            level,
        }
    }

    /// Reads a header of which nothing is known, within 4 % of the symbol rate from 0 Hz.
    pub fn read(&self, symbols: &[Complex32]) -> Reading {
        self.read_at(&self.wide, &[0, 1], symbols)
    }

    /// Reads a header within 0.4 % of the symbol rate from `frequency`.
    pub fn read_near(&self, symbols: &[Complex32], frequency: f64, is_mirrored: bool) -> Reading {
        let mirrorings = [usize::from(is_mirrored)];
        let mut turned = [Complex32::ZERO; HEADER];
        dispatch!(self.level, |_| turn(symbols, frequency as f32, &mut turned));
        let mut reading = self.read_at(&self.narrow, &mirrorings, &turned);
        reading.frequency += frequency;
        reading
    }

    fn read_at(&self, tried: &Frequencies, mirrorings: &[usize], symbols: &[Complex32]) -> Reading {
        dispatch!(self.level, |_| self.fit(tried, mirrorings, symbols))
    }

    #[inline(always)]
    fn fit(&self, tried: &Frequencies, mirrorings: &[usize], symbols: &[Complex32]) -> Reading {
        let correlations = tried.correlate(symbols);
        let choice = correlations.best(mirrorings);
        let code = correlations.code(choice);
        let is_mirrored = choice.mirrored == 1;

        let mut stripped = [Complex32::ZERO; HEADER];
        let header = &self.headers[usize::from(code)];
        for ((stripped, symbol), sent) in stripped.iter_mut().zip(symbols).zip(header) {
            *stripped = symbol * if is_mirrored { *sent } else { sent.conj() };
        }
        let mut turned = [Complex32::ZERO; HEADER];
        let mut frequency = tried.of(choice.lane);
        turn(&stripped, frequency, &mut turned);
        frequency += frequency_error(&turned).clamp(-tried.step, tried.step);
        turn(&stripped, frequency, &mut turned);
        Reading {
            code,
            is_mirrored,
            frequency: frequency.into(),
            fit: fit(&turned),
        }
    }
}

/// Takes a frequency out of a header's symbols.
#[inline(always)]
fn turn(symbols: &[Complex32], frequency: f32, turned: &mut [Complex32; HEADER]) {
    for (place, (turned, symbol)) in turned.iter_mut().zip(symbols).enumerate() {
        *turned = symbol * cis(-frequency * place as i32 as f32);
    }
}

/// The slope of the phase of values that should be all alike, by least squares.
#[inline(always)]
fn frequency_error(values: &[Complex32; HEADER]) -> f32 {
    const MIDDLE: f32 = (HEADER - 1) as f32 / 2.0;
    const MEAN_SQUARED_OFFSET: f32 = (HEADER * HEADER - 1) as f32 / 12.0;
    let mut sum = Complex32::ZERO;
    let mut moment = Complex32::ZERO;
    for (place, value) in values.iter().enumerate() {
        sum += value;
        moment += value * (place as f32 - MIDDLE);
    }
    let slope = (moment * sum.conj()).im / sum.norm_sqr().max(f32::MIN_POSITIVE);
    slope / (MEAN_SQUARED_OFFSET * TAU)
}

/// The share of the values' energy along their mean that the mean accounts for.
#[inline(always)]
fn fit(values: &[Complex32; HEADER]) -> f32 {
    let sum: Complex32 = values.iter().sum();
    let length = sum.norm_sqr().sqrt();
    if !length.is_normal() {
        return 0.0;
    }
    let axis = sum / length;
    let mut energy = 0.0;
    for value in values {
        let along = value.re * axis.re + value.im * axis.im;
        energy += along * along;
    }
    length * length / (HEADER as f32 * energy)
}

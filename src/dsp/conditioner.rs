//! Repairs a front end's samples: values that are not numbers, DC offset, and IQ imbalance.
//!
//! Estimates are applied only once they stand out from their own noise, so a clean signal passes untouched.

use super::{floats, floats_mut};
use crate::Complex32;
use crate::simd::{Level, Simd};

/// Anything larger is taken as corrupt; its square would be near the end of the float range.
const CEILING: f32 = 1e15;
/// The symbols that the estimates remember.
const MEMORY: f32 = 5e5;
/// Stretches of this many symbols are left out of the IQ estimate if they lie along one axis, as a preamble does.
const STRETCH: f64 = 128.0;
/// Such a stretch's impropriety is at least this far from the usual, in squared magnitude; a real signal's is 1.
const ON_ONE_AXIS: f32 = 0.2;
/// A mean stands out when its power is this many times its variance, which chance gives once in a million.
const SIGNIFICANT: f32 = 14.0;
/// By the same measure, an offset this far from the known one has jumped.
const JUMPED: f32 = 30.0;
/// A change of power by this factor is another signal.
const NEW_LEVEL: f32 = 10.0;
/// A mean that is steady for so many symbols is no transmitter's start-up. That of DVB-S falls to nothing in 18,000.
const START_UP_SYMBOLS: f32 = 16_384.0;

/// A running mean, and the independent symbols behind it.
#[derive(Clone, Copy, Default)]
struct Average {
    value: Complex32,
    symbols: f32,
}

impl Average {
    fn add(&mut self, value: Complex32, symbols: f32) {
        self.symbols = (self.symbols + symbols).min(MEMORY);
        self.value += (value - self.value) * (symbols / self.symbols).min(1.0);
    }

    /// The mean, if it is far from zero for terms of this variance.
    fn significant(&self, variance: f32) -> Complex32 {
        if self.value.norm_sqr() * self.symbols > SIGNIFICANT * variance {
            self.value
        } else {
            Complex32::ZERO
        }
    }
}

/// Which faults are repaired. A signal that itself has a mean, or is stronger along one axis, would pass for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repairs {
    pub dc: bool,
    pub imbalance: bool,
}

impl Repairs {
    pub const ALL: Self = Self {
        dc: true,
        imbalance: true,
    };

    /// Those that leave symbols with these moments alone: their mean, and the mean of their square, at unit energy.
    pub fn sparing(mean: Complex32, square: Complex32) -> Self {
        const NEGLIGIBLE: f32 = 1e-3;
        let dc = mean.norm() < NEGLIGIBLE;
        Self {
            dc,
            imbalance: dc && square.norm() < NEGLIGIBLE,
        }
    }
}

pub struct Conditioner {
    repairs: Repairs,
    /// Whether a DC offset is left in, although it is not the signal's own.
    pub keeps_dc: bool,
    /// Whether nothing is learnt until the mean has been steady for longer than a transmitter takes to start up.
    pub awaits_start_up: bool,
    /// The DC offset that is taken out.
    offset: Complex32,
    samples_per_symbol: f32,
    stretch: usize,
    dc: Average,
    /// E[x²] / E[|x|²], which is zero for a balanced receiver.
    improper: Average,
    /// Of the last segment, without DC.
    pub power: f32,
    level: Level,
}

/// The means of x, x² and |x|², for x = sample − `dc`.
#[inline(always)]
fn moments<S: Simd>(s: S, samples: &[Complex32], dc: Complex32) -> (Complex32, Complex32, f32) {
    let vectors = samples.as_chunks::<8>().0;
    let [mut sum, mut squares, mut cross] = [s.splat(0.0); 3];
    for vector in vectors {
        let x = s.sub(s.load(vector), s.load(&[dc; 8]));
        sum = s.add(sum, x);
        squares = s.mul_add(x, x, squares);
        cross = s.mul_add(x, s.swap(x), cross);
    }
    let count = (8 * vectors.len()).max(1) as f32;
    let [re, im] = s.csum(sum);
    let [ii, qq] = s.csum(squares);
    (
        Complex32::new(re, im) / count,
        Complex32::new(ii - qq, 2.0 * s.csum(cross)[0]) / count,
        (ii + qq) / count,
    )
}

impl Conditioner {
    pub fn new(samples_per_symbol: f64, repairs: Repairs) -> Self {
        let stretch = ((STRETCH * samples_per_symbol) as usize).next_multiple_of(8);
        Self {
            repairs,
            keeps_dc: false,
            awaits_start_up: false,
            offset: Complex32::ZERO,
            samples_per_symbol: samples_per_symbol as f32,
            stretch,
            dc: Average::default(),
            improper: Average::default(),
            power: 0.0,
            level: Level::best(),
        }
    }

    /// The DC offset's power against that of all the rest, where it is not the signal's own.
    pub fn dc_share(&self) -> f32 {
        if !self.repairs.dc || self.power == 0.0 {
            return 0.0;
        }
        self.offset.norm_sqr() / self.power
    }

    pub fn process(&mut self, input: &[Complex32], output: &mut [Complex32]) {
        dispatch!(self.level, |s| {
            for (to, &value) in floats_mut(output).iter_mut().zip(floats(input)) {
                *to = if value.abs() < CEILING { value } else { 0.0 };
            }
            self.measure(s, output);
            let dc = if self.repairs.dc && !self.keeps_dc {
                self.offset
            } else {
                Complex32::ZERO
            };
            let improper = if self.repairs.imbalance {
                self.improper.significant(2.0)
            } else {
                Complex32::ZERO
            };
            if dc != Complex32::ZERO || improper != Complex32::ZERO {
                let image = improper / (1.0 + (1.0 - improper.norm_sqr()).max(0.0).sqrt());
                for sample in output {
                    *sample = (*sample - dc) - image * (*sample - dc).conj();
                }
            }
        });
    }

    #[inline(always)]
    fn measure<S: Simd>(&mut self, s: S, samples: &[Complex32]) {
        let symbols = samples.len() as f32 / self.samples_per_symbol;
        let (offset, _, total) = moments(s, samples, self.dc.value);
        let mean = self.dc.value + offset;
        let power = (total - offset.norm_sqr()).max(1e-7 * total);
        // What was learnt at another level, or before the offset jumped, would only mislead.
        let new_level = power > NEW_LEVEL * self.power || self.power > NEW_LEVEL * power;
        if new_level || offset.norm_sqr() * symbols > JUMPED * power {
            self.dc = Average::default();
        }
        self.power = power;
        self.dc.add(mean, symbols.max(1.0));
        if self.awaits_start_up && self.dc.symbols < START_UP_SYMBOLS {
            return;
        }
        self.offset = self.dc.significant(power);
        for stretch in samples.chunks_exact(self.stretch) {
            let (_, square, power) = moments(s, stretch, self.dc.value);
            if (square / power - self.improper.value).norm_sqr() < ON_ONE_AXIS {
                self.improper.add(square / power, STRETCH as f32);
            }
        }
    }
}

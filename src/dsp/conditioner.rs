//! Repairs a front end's samples: values that are not numbers, DC offset, and IQ imbalance.
//!
//! Estimates are applied only once they stand out from their own noise, so a clean signal passes untouched. The moments
//! that they come from are taken while the samples are copied. A value that is no number spoils the moments of its
//! stretch, and only then is that stretch looked at closely.

use super::floats_mut;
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
/// Moments about a point with this many times the signal's power are too rounded to show an imbalance.
const FAR_ORIGIN: f32 = 100.0;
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
    /// Of each stretch of the last segment, and room to mend a corrupt one.
    moments: Vec<Moments>,
    mended: Vec<Complex32>,
    dc: Average,
    /// E[x²] / E[|x|²], which is zero for a balanced receiver.
    improper: Average,
    /// Of the last segment, without DC.
    pub power: f32,
    level: Level,
}

/// The means of x, x² and |x|², where x is a sample's distance from some origin.
#[derive(Clone, Copy, Default)]
struct Moments {
    mean: Complex32,
    square: Complex32,
    power: f32,
    samples: usize,
}

impl Moments {
    /// The same about an origin that lies `shift` further on.
    fn shifted(self, shift: Complex32) -> Self {
        Self {
            mean: self.mean - shift,
            square: self.square + shift * (shift - 2.0 * self.mean),
            power: self.power + (shift.conj() * (shift - 2.0 * self.mean)).re,
            samples: self.samples,
        }
    }

    /// Those of several stretches together.
    fn of_all(stretches: &[Self]) -> Self {
        let mut all = Self {
            samples: stretches.iter().map(|stretch| stretch.samples).sum(),
            ..Self::default()
        };
        let scale = (all.samples.max(1) as f32).recip();
        for stretch in stretches {
            let share = stretch.samples as f32 * scale;
            all.mean += stretch.mean * share;
            all.square += stretch.square * share;
            all.power += stretch.power * share;
        }
        all
    }

    /// Whether a sample may have been no number, or above the ceiling.
    fn may_be_corrupt(&self) -> bool {
        let energy = self.power * self.samples as f32;
        energy.is_nan() || energy >= CEILING * CEILING / 2.0
    }
}

/// Copies whole vectors, and gives their moments about `origin`.
fn copy_and_measure(
    level: Level,
    input: &[Complex32],
    origin: Complex32,
    output: &mut [Complex32],
) -> Moments {
    let vectors = input.as_chunks::<8>().0;
    let [[re, im], [ii, qq], [iq, _]] = dispatch!(level, |s| {
        let origin = s.load(&[origin; 8]);
        let [mut sum, mut squares, mut cross] = [s.splat(0.0); 3];
        for (vector, copy) in vectors.iter().zip(output.as_chunks_mut::<8>().0) {
            let samples = s.load(vector);
            s.store(samples, copy);
            let x = s.sub(samples, origin);
            sum = s.add(sum, x);
            squares = s.mul_add(x, x, squares);
            cross = s.mul_add(x, s.swap(x), cross);
        }
        [s.csum(sum), s.csum(squares), s.csum(cross)]
    });
    let samples = 8 * vectors.len();
    let scale = (samples.max(1) as f32).recip();
    Moments {
        mean: Complex32::new(re, im) * scale,
        square: Complex32::new(ii - qq, 2.0 * iq) * scale,
        power: (ii + qq) * scale,
        samples,
    }
}

fn zero_corrupt_values(samples: &mut [Complex32]) {
    for value in floats_mut(samples) {
        if value.is_nan() || value.abs() >= CEILING {
            *value = 0.0;
        }
    }
}

/// Takes `dc` from each sample, and then `image` times its conjugate.
#[inline(always)]
fn repair<S: Simd>(s: S, dc: Complex32, image: Complex32, samples: &mut [Complex32]) {
    let direct = s.load(&[[1.0 - image.re, 1.0 + image.re]; 8]);
    let crossed = s.splat(-image.im);
    let offset = s.load(&[dc; 8]);
    let (vectors, rest) = samples.as_chunks_mut::<8>();
    for vector in vectors {
        let x = s.sub(s.load(vector), offset);
        s.store(s.mul_add(s.swap(x), crossed, s.mul(x, direct)), vector);
    }
    for sample in rest {
        let x = *sample - dc;
        *sample = x - image * x.conj();
    }
}

impl Conditioner {
    /// For segments of up to so many samples.
    pub fn new(samples_per_symbol: f64, repairs: Repairs, segment: usize) -> Self {
        let stretch = ((STRETCH * samples_per_symbol) as usize).next_multiple_of(8);
        Self {
            repairs,
            keeps_dc: false,
            awaits_start_up: false,
            offset: Complex32::ZERO,
            samples_per_symbol: samples_per_symbol as f32,
            stretch,
            moments: Vec::with_capacity(segment.div_ceil(stretch)),
            mended: Vec::with_capacity(stretch),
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
        let origin = self.dc.value;
        self.copy_stretches(input, origin, output);
        self.learn(origin, input.len());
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
            dispatch!(self.level, |s| repair(s, dc, image, output));
        }
    }

    /// Copies the samples without their corrupt values, and fills `moments`.
    fn copy_stretches(&mut self, input: &[Complex32], origin: Complex32, output: &mut [Complex32]) {
        self.moments.clear();
        let copies = output.chunks_mut(self.stretch);
        for (stretch, copy) in input.chunks(self.stretch).zip(copies) {
            let mut moments = copy_and_measure(self.level, stretch, origin, copy);
            if moments.may_be_corrupt() {
                self.mended.clear();
                self.mended.extend_from_slice(stretch);
                zero_corrupt_values(&mut self.mended);
                moments = copy_and_measure(self.level, &self.mended, origin, copy);
            }
            self.moments.push(moments);
        }
        let whole = input.len() - input.len() % 8;
        output[whole..].copy_from_slice(&input[whole..]);
        zero_corrupt_values(&mut output[whole..]);
    }

    /// Adds the moments of a segment of so many samples to the estimates.
    fn learn(&mut self, origin: Complex32, samples: usize) {
        let symbols = samples as f32 / self.samples_per_symbol;
        let all = Moments::of_all(&self.moments);
        let power = (all.power - all.mean.norm_sqr()).max(1e-7 * all.power);
        // What was learnt at another level, or before the offset jumped, would only mislead.
        let new_level = power > NEW_LEVEL * self.power || self.power > NEW_LEVEL * power;
        if new_level || all.mean.norm_sqr() * symbols > JUMPED * power {
            self.dc = Average::default();
        }
        self.power = power;
        self.dc.add(origin + all.mean, symbols.max(1.0));
        if self.awaits_start_up && self.dc.symbols < START_UP_SYMBOLS {
            return;
        }
        self.offset = self.dc.significant(power);
        let shift = self.dc.value - origin;
        if shift.norm_sqr() > FAR_ORIGIN * power {
            return;
        }
        for stretch in &self.moments {
            let Moments { square, power, .. } = stretch.shifted(shift);
            let is_usual = (square / power - self.improper.value).norm_sqr() < ON_ONE_AXIS;
            if stretch.samples == self.stretch && is_usual {
                self.improper.add(square / power, STRETCH as f32);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::power;

    #[test]
    fn offset_image_and_corrupt_values_are_taken_out_at_every_level() {
        const SEGMENT: usize = 4099;
        // The phases of a quadratic sequence are spread evenly, so it has no mean and no image of its own.
        let turns = |n: usize| (n * n % 100_003) as f32 * 0.618 % 1.0;
        let clean: Vec<Complex32> = (0..40 * SEGMENT)
            .map(|n| Complex32::cis(std::f32::consts::TAU * turns(n)))
            .collect();
        let image = Complex32::new(0.05, -0.08);
        let spoil = |x: &Complex32| x + image * x.conj() + Complex32::new(30.0, -20.0);
        let mut spoilt: Vec<Complex32> = clean.iter().map(spoil).collect();
        spoilt[5].re = f32::NAN;
        spoilt[700].im = -1e20;
        spoilt[SEGMENT - 1].re = f32::INFINITY;
        for level in Level::tested() {
            let mut conditioner = Conditioner::new(2.0, Repairs::ALL, SEGMENT);
            conditioner.level = level;
            let mut output = vec![Complex32::ZERO; SEGMENT];
            for segment in spoilt.chunks(SEGMENT) {
                conditioner.process(segment, &mut output);
                assert!(output.iter().all(|sample| sample.norm() < 50.0));
            }
            for (sample, clean) in output.iter_mut().zip(&clean[39 * SEGMENT..]) {
                *sample -= clean;
            }
            assert!(power(&output) < 3e-4, "{}", power(&output));
        }
    }
}

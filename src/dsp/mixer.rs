//! Frequency shifts.

use super::{copy, wrap};
use crate::Complex32;
use crate::simd::math::cis;
use crate::simd::{Level, Simd};

const TABLE: usize = 256;

/// A phase-continuous oscillator: a short table of phasors, turned for each run of samples.
pub struct Mixer {
    /// Cycles per sample, and the next sample's phase in turns.
    frequency: f64,
    pub phase: f64,
    table: [Complex32; TABLE],
    level: Level,
}

impl Mixer {
    pub fn new(frequency: f64) -> Self {
        let mut mixer = Self {
            frequency,
            phase: 0.0,
            table: [Complex32::ZERO; TABLE],
            level: Level::best(),
        };
        mixer.tune(frequency);
        mixer
    }

    pub fn frequency(&self) -> f64 {
        self.frequency
    }

    pub fn tune(&mut self, frequency: f64) {
        self.frequency = frequency;
        let step = wrap(frequency) as f32;
        dispatch!(self.level, |_| for n in 0..TABLE {
            self.table[n] = cis(step * n as i32 as f32);
        });
    }

    /// Starts afresh at this frequency and phase.
    pub fn restart(&mut self, frequency: f64, phase: f64) -> &mut Self {
        self.tune(frequency);
        self.phase = wrap(phase);
        self
    }

    pub fn is_idle(&self) -> bool {
        self.frequency == 0.0 && self.phase == 0.0
    }

    /// The phasor that the table must be turned by for the next run, which has this length.
    #[inline(always)]
    fn next_run(&mut self, length: usize) -> Complex32 {
        let start = cis(self.phase as f32);
        self.phase = wrap(self.phase + self.frequency * length as f64);
        start
    }

    pub fn mix(&mut self, samples: &mut [Complex32]) {
        if self.is_idle() {
            return;
        }
        dispatch!(self.level, |s| {
            for run in samples.chunks_mut(TABLE) {
                let start = self.next_run(run.len());
                let (vectors, rest) = run.as_chunks_mut::<8>();
                for (vector, phasors) in vectors.iter_mut().zip(self.table.as_chunks::<8>().0) {
                    s.store(turned(s, vector, phasors, start), vector);
                }
                for (sample, phasor) in rest.iter_mut().zip(&self.table[8 * vectors.len()..]) {
                    *sample *= phasor * start;
                }
            }
        });
    }

    /// The same, into an output as long as the input.
    pub fn mix_into(&mut self, input: &[Complex32], output: &mut [Complex32]) {
        let whole = if self.is_idle() {
            0
        } else {
            input.len() - input.len() % TABLE
        };
        let runs = input[..whole].as_chunks::<TABLE>().0;
        dispatch!(self.level, |s| {
            for (run, mixed) in runs.iter().zip(output.as_chunks_mut::<TABLE>().0) {
                let start = self.next_run(TABLE);
                for i in (0..TABLE).step_by(8) {
                    let vector = turned(s, &run[i..], &self.table[i..], start);
                    s.store(vector, &mut mixed[i..]);
                }
            }
        });
        copy(&input[whole..], &mut output[whole..]);
        self.mix(&mut output[whole..]);
    }
}

/// A vector of samples times a vector of phasors, all turned by `start`.
#[inline(always)]
fn turned<S: Simd>(s: S, samples: &[Complex32], phasors: &[Complex32], start: Complex32) -> S::F {
    let phasors = s.cmul(s.load(phasors), s.load(&[start; 8]));
    s.cmul(phasors, s.load(samples))
}

/// Multiplies by a gain and turns by a phase, each given as its first value and its step per value.
#[inline(always)]
pub fn ramp<S: Simd>(
    s: S,
    input: &[Complex32],
    gain: [Complex32; 2],
    turns: [f32; 2],
    output: &mut [Complex32],
) {
    const COUNT: [f32; 16] = [
        0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 4.0, 5.0, 5.0, 6.0, 6.0, 7.0, 7.0,
    ];
    // Eight phasors to start with, and the turn that takes each to the one eight values on.
    let mut phasors = [Complex32::ZERO; 16];
    for (n, phasor) in phasors.iter_mut().enumerate() {
        *phasor = cis(if n < 8 {
            turns[0] + turns[1] * n as i32 as f32
        } else {
            8.0 * turns[1]
        });
    }
    let mut phasor = s.load(&phasors);
    let stride = s.load(&phasors[8..]);
    let mut gains = s.mul_add(s.load(&[gain[1]; 8]), s.load(&COUNT), s.load(&[gain[0]; 8]));
    let (vectors, rest) = output.as_chunks_mut::<8>();
    for (output, input) in vectors.iter_mut().zip(input.as_chunks::<8>().0) {
        s.store(s.cmul(s.load(input), s.cmul(gains, phasor)), output);
        gains = s.add(gains, s.load(&[gain[1] * 8.0; 8]));
        phasor = s.cmul(phasor, stride);
    }
    let factors: [Complex32; 8] = bytemuck::cast(s.cmul(gains, phasor));
    for ((output, input), factor) in rest
        .iter_mut()
        .zip(&input[8 * vectors.len()..])
        .zip(factors)
    {
        *output = input * factor;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernels_match_their_definitions_at_every_level() {
        let input: Vec<Complex32> = (0..603).map(|n| Complex32::cis(n as f32 * 0.1)).collect();
        for level in Level::tested() {
            let (mut mixed, mut ramped) = (input.clone(), [Complex32::ZERO; 43]);
            let mut mixer = Mixer {
                level,
                ..Mixer::new(0.0)
            };
            mixer.restart(0.123, 0.25).mix(&mut mixed);
            let mut copied = vec![Complex32::ZERO; 603];
            mixer.restart(0.123, 0.25).mix_into(&input, &mut copied);
            assert_eq!(copied, mixed);
            assert!(
                (0..603)
                    .all(|n| (mixed[n] - input[n] * cis(0.25 + 0.123 * n as f32)).norm() < 1e-3)
            );
            dispatch!(level, |s| ramp(
                s,
                &input[..43],
                [Complex32::I, Complex32::new(0.1, 0.0)],
                [0.25, 0.123],
                &mut ramped
            ));
            assert!((0..43).all(|n| {
                (ramped[n] - mixed[n] * Complex32::new(0.1 * n as f32, 1.0)).norm() < 1e-3
            }));
        }
    }
}

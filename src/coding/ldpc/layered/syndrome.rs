//! Testing the hard decisions against the checks.

use super::arithmetic::{Arithmetic, Integers};
use super::beliefs::{Beliefs, MOST_REGISTERS, POOL, WIDE, in_pool};
use bytemuck::Zeroable;

impl<A: Arithmetic> Beliefs<A> {
    /// Whether every check holds. It starts where the last call found a failure, which is likely to be there still.
    pub fn checks_hold(&mut self) -> bool {
        let layers = self.matrix.layers.len();
        for _ in 0..layers {
            if self.failed_checks(self.suspect) > 0 {
                return false;
            }
            self.suspect += 1;
            if self.suspect == layers {
                self.suspect = 0;
            }
        }
        true
    }

    /// The share of the checks that fail.
    pub fn failing_share(&mut self) -> f32 {
        let layers = self.matrix.layers.len();
        let mut count = 0;
        for layer in 0..layers {
            count += self.failed_checks(layer);
        }
        count as f32 / (WIDE * layers) as f32
    }

    /// Counts over all of a layer's lanes, including the repeated ones.
    fn failed_checks(&mut self, layer: usize) -> u32 {
        dispatch!(self.level, |s| self.count_failures(s, layer))
    }

    #[inline(always)]
    fn count_failures<S: Integers>(&mut self, s: S, layer: usize) -> u32 {
        let width = A::width::<S>();
        let degree = self.matrix.layers[layer].len();
        self.find_sources::<S>(layer, degree);
        let mut signs = [A::Lanes::<S>::zeroed(); MOST_REGISTERS];
        let signs = &mut signs[..WIDE / width];
        for (register, signs) in signs.iter_mut().enumerate() {
            let left = self.links[layer].posteriors::<A, S>(s, register * width);
            let right = self.links[layer + 1].posteriors::<A, S>(s, register * width);
            *signs = A::multiply_signs(s, left, right);
        }
        let slots = &self.slots.get()[..POOL];
        for sources in &self.sources[..degree] {
            for (signs, &source) in signs.iter_mut().zip(sources) {
                *signs = A::multiply_signs(s, *signs, A::read(s, slots, in_pool(source)));
            }
        }
        let mut count = 0;
        for &mut signs in signs {
            count += A::negative_lanes(s, signs).count_ones();
        }
        count
    }
}

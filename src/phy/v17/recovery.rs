//! Takes up a burst again after a break, with no training.
//!
//! V.17 cannot ask for new training, so a dropout or a slip would otherwise lose the rest of the page. The equaliser, the
//! clock's rate and the carrier's offset still hold, which leaves the timing, the phase and the level. The level follows
//! from the power. The others are those that put the symbols nearest to the square lattice that the points lie on; a
//! quarter turn does no harm, since the code is invariant to it. The Viterbi decoder must then bear the result out.

use super::acquisition::best_shift;
use super::code::{BitRate, Code};
use super::detector::is_periodic;
use super::front_end::FrontEnd;
use super::tracker::{LONGEST_PREVIEW, Tracker};
use super::viterbi::Viterbi;
use super::watch::{Observation, Watch, lost_growth};
use crate::Complex32;
use std::f32::consts::FRAC_PI_2;

/// The symbols that one attempt looks at.
pub const WINDOW: usize = LONGEST_PREVIEW;

/// The phases that are tried in a quarter turn. Half a step moves the outermost point by a sixth of the spacing.
const PHASES: u32 = 32;

/// The rounds of least squares that then refine the phase and the level.
const REFINEMENTS: u32 = 3;

type Window = [Complex32; WINDOW];

struct Lattice {
    origin: Complex32,
    /// From a point to a nearest neighbour, and its reciprocal.
    step: Complex32,
    per_step: Complex32,
}

impl Lattice {
    fn of(code: &Code) -> Self {
        let origin = code.points[0];
        let mut step = code.points[1] - origin;
        for point in &code.points[2..] {
            if (point - origin).norm_sqr() < step.norm_sqr() {
                step = point - origin;
            }
        }
        Self {
            origin,
            step,
            per_step: step.inv(),
        }
    }

    fn nearest(&self, value: Complex32) -> Complex32 {
        let place = (value - self.origin) * self.per_step;
        let round = |part: f32| part - crate::dsp::wrap(part.into()) as f32;
        self.origin + Complex32::new(round(place.re), round(place.im)) * self.step
    }

    fn misfit(&self, symbols: &Window, gain: Complex32) -> f32 {
        let values = symbols.iter().map(|symbol| symbol * gain);
        values
            .map(|value| (value - self.nearest(value)).norm_sqr())
            .sum()
    }

    /// The gain that fits the symbols best, for points of this mean energy.
    fn best_gain(&self, symbols: &Window, energy: f32) -> Complex32 {
        let power = crate::dsp::power(symbols);
        let level = (energy / power).sqrt();
        let mut gain = Complex32::ZERO;
        let mut least = f32::MAX;
        for step in 0..PHASES {
            let candidate = Complex32::from_polar(level, FRAC_PI_2 * step as f32 / PHASES as f32);
            let misfit = self.misfit(symbols, candidate);
            if misfit < least {
                least = misfit;
                gain = candidate;
            }
        }
        for _ in 0..REFINEMENTS {
            let products = symbols
                .iter()
                .map(|symbol| self.nearest(symbol * gain) * symbol.conj());
            gain = products.sum::<Complex32>() / (power * WINDOW as f32);
        }
        gain
    }
}

/// The noise on the symbols, if the code's signal fills all of the window.
fn decode(symbols: &Window, rate: BitRate, tracker: &Tracker) -> Option<f32> {
    let code = rate.code();
    let limit = lost_growth(code);
    let mut viterbi = Viterbi::new(rate);
    let mut watch = Watch::new(code);
    let mut noise = 0.0;
    for &symbol in symbols {
        let growth = viterbi.push(symbol, &tracker.predictor);
        noise += growth / WINDOW as f32;
        let seen = Observation {
            symbol,
            point: code.point(viterbi.label(0)),
            growth,
        };
        // Half the limit is about the most noise at which the data are of use.
        if watch.add(&seen, limit / 2.0).is_some() {
            return None;
        }
    }
    if noise < limit { Some(noise) } else { None }
}

/// Starts the tracker within half a symbol of its position, if the burst goes on there. Returns whether it does.
pub fn recover(tracker: &mut Tracker, front: &FrontEnd, rate: BitRate) -> bool {
    let samples = front.samples(tracker.position as i64, WINDOW);
    // One point sent again and again would fit too.
    if crate::dsp::power(samples) == 0.0 || is_periodic(samples) {
        return false;
    }
    let lattice = Lattice::of(rate.code());
    let fit = |shift: f64| {
        let mut symbols = [Complex32::ZERO; WINDOW];
        tracker.preview(front, shift, &mut symbols);
        let gain = lattice.best_gain(&symbols, rate.energy());
        (symbols, gain)
    };
    let shift = best_shift(0.5, |shift| {
        let (symbols, gain) = fit(shift);
        -lattice.misfit(&symbols, gain)
    });

    let (symbols, gain) = fit(shift);
    let Some(noise) = decode(&symbols.map(|symbol| symbol * gain), rate, tracker) else {
        return false;
    };
    tracker.skip(shift);
    tracker.start(front, gain);
    tracker.noise = noise.max(f32::EPSILON);
    true
}

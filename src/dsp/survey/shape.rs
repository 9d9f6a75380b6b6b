//! A signal's centre, roll-off and level, from a raised cosine fitted to its spectrum.
//!
//! The fit is to the logarithm of the power, under a Cauchy loss, so that neighbours and tones count for little. An echo
//! bends the spectrum as another roll-off would. So the worse the best fit is, the more roll-offs stay plausible, and the
//! default is given whenever it is one of them.

use super::{Emission, Kind, Panorama, rate};
use crate::dsp::{Waveform, raised_cosine, wrap};

/// The spectrum is taken in cells, so many to a symbol rate.
const CELLS: f64 = 64.0;
/// In symbol rates from the centre: how far the fit reaches, the search for the noise, and the search for the centre.
const FIT_REACH: f64 = 1.0;
const NOISE_REACH: f64 = 3.0;
const CENTRE_REACH: f64 = 0.2;
/// The same for the two halves of the stretch where the noise is looked at first.
const SHELF: [f64; 3] = [0.68, 0.8, 0.92];
/// A bin counts for at most this many times its cell's mean, which takes so many rounds to settle.
const CLIP: f32 = 8.0;
const CLIP_ROUNDS: usize = 4;
/// What a cell may differ by, beyond its noise, in a real transmitter.
const RIPPLE: f64 = 0.04;
/// Below this share of the signal's level lie only sidelobes.
const SIDELOBES: f64 = 3e-3;
/// The roll-offs that are tried are the multiples of one over this.
const ROLLOFF_STEPS: usize = 20;
/// A roll-off is plausible if its loss is within this of the best, plus this share of the best's loss inside the band.
const PLAUSIBLE: f64 = 3.0;
const PLAUSIBLE_SHARE: f64 = 0.35;
/// A cell does not fit if it is off by this share of the signal's level, beyond its noise. One in eight may not.
const MISFIT: f64 = 0.2;

/// What is known of the pulse of a signal that has a symbol rate.
#[derive(Clone, Copy, Debug)]
pub struct Pulse {
    pub rolloff: f64,
    /// Whether no other is plausible.
    pub is_settled: bool,
    /// Whether the spectrum has this shape. If not, it has an echo, or is of a kind whose lines are no symbol rate.
    pub fits: bool,
}

struct Cell {
    /// In symbol rates from the first guess at the centre.
    place: f64,
    power: f64,
}

#[derive(Clone, Copy)]
struct Model {
    centre: f64,
    rolloff: f64,
    level: f64,
    noise: f64,
}

struct Spectrum {
    cells: Vec<Cell>,
    /// A cell's standard deviation, against its power.
    deviation: f64,
}

fn rolloffs() -> impl Iterator<Item = f64> {
    (1..=ROLLOFF_STEPS).map(|step| step as f64 / ROLLOFF_STEPS as f64)
}

impl Spectrum {
    fn around(panorama: &Panorama, centre: f64, rate: f64) -> Self {
        let bins = rate * panorama.size() / CELLS;
        let count = bins.round().max(1.0) as usize;
        let reach = (NOISE_REACH.min(0.5 / rate) * CELLS) as isize;
        let mut cells = Vec::new();
        let mut powers = Vec::with_capacity(count);
        for index in -reach..reach {
            let first = (centre * panorama.size() + index as f64 * bins).round() as isize;
            powers.clear();
            powers.extend(panorama.bins(first, count).map(|bin| bin.norm_sqr()));
            let mut mean = f32::MAX / CLIP;
            for _ in 0..=CLIP_ROUNDS {
                let limit = CLIP * mean;
                mean = powers.iter().map(|power| power.min(limit)).sum::<f32>() / count as f32;
            }
            cells.push(Cell {
                place: (index as f64 + 0.5) / CELLS,
                power: f64::from(mean).max(f64::MIN_POSITIVE),
            });
        }
        let averages = rate * panorama.samples as f64 / CELLS;
        Self {
            cells,
            deviation: averages.recip().sqrt(),
        }
    }

    /// The mean power of the cells between two places, if there are any.
    fn mean(&self, from: f64, to: f64) -> Option<f64> {
        let range = from.min(to)..from.max(to);
        let cells = self.cells.iter().filter(|cell| range.contains(&cell.place));
        let count = cells.clone().count();
        if count == 0 {
            return None;
        }
        Some(cells.map(|cell| cell.power).sum::<f64>() / count as f64)
    }

    /// The level just beside the signal on one side, if the spectrum is flat there and lower than the signal's.
    fn shelf(&self, centre: f64, side: f64) -> Option<f64> {
        let [near, middle, far] = SHELF.map(|distance| centre + side * distance);
        let inner = self.mean(near, middle)?;
        let outer = self.mean(middle, far)?;
        let is_flat = (inner / outer).ln().abs() < MISFIT + self.deviation;
        let is_lower = inner < (1.0 - MISFIT) * self.mean(centre - 0.25, centre + 0.25)?;
        if is_flat && is_lower {
            Some(inner.midpoint(outer))
        } else {
            None
        }
    }

    /// The quietest level beside the signal, unless a filter has made that far lower than the noise just beside it.
    fn noise(&self, model: &Model) -> f64 {
        let quietest = self.quietest(model);
        let shelves = [-1.0, 1.0].map(|side| self.shelf(model.centre, side));
        let shelf = shelves.into_iter().flatten().reduce(f64::min);
        shelf
            .filter(|&level| level > 2.0 * quietest)
            .unwrap_or(quietest)
    }

    /// The mean of the quietest cells beside the signal.
    fn quietest(&self, model: &Model) -> f64 {
        let outermost = self.cells[self.cells.len() - 2].place - model.centre.abs();
        let edge = ((1.0 + model.rolloff) / 2.0).min(outermost - 1.0 / CELLS);
        let mut powers = Vec::new();
        for cell in &self.cells {
            if (cell.place - model.centre).abs() >= edge {
                powers.push(cell.power);
            }
        }
        powers.sort_unstable_by(f64::total_cmp);
        let most = powers[powers.len() / 10] * (1.0 + RIPPLE + 5.0 * self.deviation);
        powers.retain(|&power| power <= most);
        powers.iter().sum::<f64>() / powers.len() as f64
    }

    /// The same model with the level that gives it the spectrum's power within half a symbol rate.
    fn levelled(&self, mut model: Model) -> Model {
        let mut power = 0.0;
        let mut shape = 0.0;
        for cell in &self.cells {
            let place = cell.place - model.centre;
            if place.abs() < 0.5 {
                power += cell.power - model.noise;
                shape += raised_cosine(place, model.rolloff);
            }
        }
        model.level = (power / shape).max(1e-3 * model.noise);
        model
    }

    /// About minus the log-likelihood of the cells within `reach`.
    fn loss(&self, model: Model, reach: f64) -> f64 {
        let model = self.levelled(model);
        let least = SIDELOBES * model.level;
        let scale = 4.0 * (self.deviation.powi(2) + RIPPLE.powi(2));
        let mut loss = 0.0;
        for cell in self.cells.iter().filter(|cell| cell.place.abs() < reach) {
            let signal = model.level * raised_cosine(cell.place - model.centre, model.rolloff);
            let error = ((cell.power + least) / (signal + model.noise + least)).ln();
            loss += 2.5 * (1.0 + error * error / scale).ln();
        }
        loss
    }

    fn best(&self, models: impl Iterator<Item = Model>) -> Option<Model> {
        let scored = models.map(|model| (self.loss(model, FIT_REACH), model));
        let (_, best) = scored.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(best)
    }

    /// Improves the noise, the centre and the roll-off in turn. Centres are tried within `reach`.
    fn improve(&self, mut model: Model, reach: f64) -> Model {
        const STEPS: i32 = 10;
        model.noise = self.noise(&model);
        let moved = |step: i32| Model {
            centre: model.centre + reach * f64::from(step) / f64::from(STEPS),
            ..model
        };
        let model = self.best((-STEPS..=STEPS).map(moved)).unwrap_or(model);
        let reshaped = |rolloff: f64| Model { rolloff, ..model };
        self.best(rolloffs().map(reshaped)).unwrap_or(model)
    }

    /// Whether the spectrum follows the model to within a small share of its level, as far as the band's edges.
    fn fits(&self, model: Model) -> bool {
        let model = self.levelled(model);
        let mut misfits = 0;
        let mut count = 0;
        for cell in &self.cells {
            let place = cell.place - model.centre;
            if place.abs() > (1.0 + model.rolloff) / 2.0 {
                continue;
            }
            let expected = model.noise + model.level * raised_cosine(place, model.rolloff);
            let allowed = MISFIT * model.level + 2.0 * self.deviation * expected;
            misfits += usize::from((cell.power - expected).abs() > allowed);
            count += 1;
        }
        misfits * 8 <= count
    }

    fn pulse(&self, best: Model) -> Pulse {
        let most = self.loss(best, FIT_REACH) + PLAUSIBLE + PLAUSIBLE_SHARE * self.loss(best, 0.5);
        let is_plausible = |rolloff: f64| self.loss(Model { rolloff, ..best }, FIT_REACH) <= most;
        let rolloff = if is_plausible(Waveform::DEFAULT_ROLLOFF) {
            Waveform::DEFAULT_ROLLOFF
        } else {
            best.rolloff
        };
        Pulse {
            rolloff,
            fits: self.fits(best),
            is_settled: rolloffs().filter(|&each| is_plausible(each)).count() == 1,
        }
    }
}

/// The signal of this symbol rate near `centre`, both in cycles per sample.
pub fn fit(panorama: &Panorama, centre: f64, rate: f64, kind: Kind) -> Emission {
    let spectrum = Spectrum::around(panorama, centre, rate);
    let mut model = Model {
        centre: 0.0,
        rolloff: Waveform::DEFAULT_ROLLOFF,
        level: 0.0,
        noise: 0.0,
    };
    for reach in [CENTRE_REACH, CENTRE_REACH / 8.0, CENTRE_REACH / 32.0] {
        model = spectrum.improve(model, reach);
    }
    let mut pulse = spectrum.pulse(model);
    // OQPSK's edges are not correlated, whatever its roll-off.
    let is_wide = kind == Kind::Plain && pulse.rolloff > Waveform::DEFAULT_ROLLOFF;
    if is_wide && !rate::bears_out(panorama, centre + model.centre * rate, rate, pulse.rolloff) {
        model.rolloff = Waveform::DEFAULT_ROLLOFF;
        let beside = |side: f64| {
            spectrum.mean(
                model.centre + side * SHELF[0],
                model.centre + side * SHELF[1],
            )
        };
        let sides = [beside(-1.0), beside(1.0)].into_iter().flatten();
        model.noise = sides.reduce(f64::min).unwrap_or(model.noise);
        pulse.rolloff = model.rolloff;
        pulse.is_settled = false;
    }
    let model = spectrum.levelled(model);
    Emission {
        centre: wrap(centre + model.centre * rate),
        width: rate,
        power: model.level * rate * panorama.power,
        snr: model.level / model.noise,
        pulse: Some(pulse),
        kind,
        samples: panorama.samples,
    }
}

//! Measures what lies beside the chosen signal, on the plain mean spectrum.
//!
//! Levels are against the signal's, so nothing is measured while that is coming on, going off or fading. A signal that
//! is keyed faster than the spectrum's window, of some ten thousand symbols, shows its mean level.

use super::log::{Finding, Kind};
use super::scene::Scene;
use super::selector::Selector;
use super::station::IMAGE_SHARE;
use crate::dsp::bands::{Band, BandFinder};
use crate::dsp::wrap;

/// The least power worth telling of, against the signal's: a neighbour's, and a tone's.
const LEAST_NEIGHBOUR: f32 = 0.03;
pub const LEAST_TONE: f32 = 1e-3;
/// A tone's bin has this many times the power that the opening leaves, and it covers so many bins on each side.
const SPIKE_RATIO: f32 = 3.0;
const SPIKE_REACH: isize = 2;
/// The signal is steady while it has this share of its greatest level, which is forgotten by this factor at each look.
const STEADY_SHARE: f32 = 0.75;
const FORGETTING: f32 = 0.99;
/// What had less than this share of its level was not the signal.
const NEW_SHARE: f32 = 0.25;

/// What must be known of the samples themselves.
#[derive(Clone, Copy)]
pub struct Input {
    /// The DC offset's power against that of all the rest.
    pub dc_share: f32,
    /// Whether Q is zero, so that every signal has a mirror image.
    pub is_real: bool,
}

pub struct Beside {
    means: Vec<f32>,
    finder: BandFinder,
    /// The signal's power, its greatest of late, and its power when the findings began.
    signal: f32,
    greatest: f32,
    reference: f32,
}

/// How the signal's level stands.
#[derive(PartialEq, Eq)]
pub enum Steadiness {
    Steady,
    Weaker,
    /// So much so that what was measured against it before is wrong.
    Stronger,
    /// So much so that it was not there before.
    New,
}

/// Whether a band stands clear in the spectrum that bursts of noise do not disturb.
fn is_clear(band: &Band, scene: &Scene, centre: f64) -> bool {
    let floor = scene.finder.floor;
    let power = (band.level - floor) * band.width() as f32;
    let signal = (scene.level(centre) - floor) * scene.rate_bins() as f32;
    band.is_prominent(floor) && power > LEAST_NEIGHBOUR * signal
}

impl Beside {
    pub fn new(size: usize) -> Self {
        Self {
            means: vec![0.0; size],
            finder: BandFinder::new(size),
            signal: 0.0,
            greatest: 0.0,
            reference: 0.0,
        }
    }

    /// Forgets the signal's past levels.
    pub fn reset(&mut self) {
        self.greatest = 0.0;
        self.reference = 0.0;
    }

    /// Measures the signal at `centre`.
    pub fn look(&mut self, scene: &Scene, centre: f64) -> Steadiness {
        scene.spectrum.means(&mut self.means);
        self.finder.smooth(&self.means);
        let level = scene.level_in(&self.finder.opened, centre);
        self.signal = (level - self.finder.floor) * scene.rate_bins() as f32;
        self.greatest = self.signal.max(FORGETTING * self.greatest);
        if self.signal <= STEADY_SHARE * self.greatest {
            return Steadiness::Weaker;
        }
        if STEADY_SHARE * self.signal > self.reference {
            let before = std::mem::replace(&mut self.reference, self.signal);
            if before < NEW_SHARE * self.signal {
                return Steadiness::New;
            }
            return Steadiness::Stronger;
        }
        Steadiness::Steady
    }

    /// The power that the opening took from the bins around this one, and the bin that is its centroid.
    fn spike_at(&self, middle: isize) -> (f32, f64) {
        let mut power = 0.0;
        let mut moment = 0.0;
        for step in -SPIKE_REACH..=SPIKE_REACH {
            let bin = self.finder.index(middle + step);
            let excess = self.means[bin] - self.finder.opened[bin];
            power += excess;
            moment += step as f32 * excess;
        }
        (power, middle as f64 + f64::from(moment / power))
    }

    /// A few loud bursts of noise make the mean ragged, so a tone must also stand out for most of the time.
    fn is_spike(&self, scene: &Scene, bin: isize) -> bool {
        let index = self.finder.index(bin);
        let at = |step: isize| self.means[self.finder.index(bin + step)];
        let least = SPIKE_RATIO * self.finder.opened[index];
        let is_peak = at(0) > least && at(0) >= at(-1) && at(0) > at(1);
        is_peak && scene.spectrum.is_mostly_above(index, least)
    }

    /// A band's power without any tones on it, against the signal's, or `None` if it is only the foot of a tone.
    fn power_of(&self, scene: &Scene, band: &Band) -> Option<f32> {
        let mut whole = 0.0;
        let mut opened = 0.0;
        for bin in band.first..=band.last {
            let index = self.finder.index(bin);
            whole += self.means[index] - self.finder.floor;
            opened += self.finder.opened[index] - self.finder.floor;
        }
        let has_spike = (band.first..=band.last).any(|bin| self.is_spike(scene, bin));
        if !has_spike {
            return Some(whole / self.signal);
        }
        if band.width() < 4.0 * SPIKE_REACH as f64 {
            return None;
        }
        Some(opened / self.signal)
    }

    /// Passes each neighbour, each tone outside the signal, and any DC offset to `note`.
    pub fn list(
        &self,
        selector: &Selector,
        scene: &Scene,
        input: Input,
        mut note: impl FnMut(Finding),
    ) {
        let centre = selector.chosen.candidate.centre;
        let is_mirror_image = |place: f64| input.is_real && place * centre < 0.0;
        for band in &scene.finder.bands {
            let place = wrap(band.centre() / scene.size());
            if !scene.is_beside(band, centre) || is_mirror_image(place) {
                continue;
            }
            let Some(power) = self.power_of(scene, band) else {
                continue;
            };
            let offset = scene.offset(place, centre);
            if offset.abs() < scene.edge() && scene.may_be_hump(band, centre) {
                continue;
            }
            let width = band.width() / scene.rate_bins();
            if selector.has_frames_at(place, scene) && power > IMAGE_SHARE {
                note(Finding::new(Kind::Kindred, offset, width, power));
            } else if is_clear(band, scene, centre) && power > LEAST_NEIGHBOUR {
                note(Finding::new(Kind::Neighbour, offset, width, power));
            }
        }
        let dc = input.dc_share * self.means.iter().sum::<f32>() / self.signal;
        if dc > LEAST_TONE {
            note(Finding::new(
                Kind::DcOffset,
                scene.offset(0.0, centre),
                0.0,
                dc,
            ));
        }
        for bin in (0..self.means.len() as isize).filter(|&bin| self.is_spike(scene, bin)) {
            let (power, middle) = self.spike_at(bin);
            let place = wrap(middle / scene.size());
            let offset = scene.offset(place, centre);
            let is_dc = bin == 0 && dc > LEAST_TONE;
            let is_listed = offset.abs() > scene.edge() && !is_dc && !is_mirror_image(place);
            if is_listed && power > LEAST_TONE * self.signal {
                note(Finding::new(Kind::Tone, offset, 0.0, power / self.signal));
            }
        }
    }
}

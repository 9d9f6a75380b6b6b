//! Where in a spectrum a signal of known shape may be.
//!
//! The spectrum is cleared of spikes, which are tones, and correlated with the hump that the signal makes. FSK makes a
//! hump at each tone, so each spacing is tried at each centre, and the score is the geometric mean over the tones. The
//! best place is only a guess, to a few hundredths of the symbol rate, which a detector then proves or not.

use super::channeliser::Channeliser;
use crate::dsp::bands::open;
use crate::dsp::{Waveform, peak};

const CELLS_PER_SYMBOL_RATE: f64 = 16.0;
/// Anything narrower than this many cells on each side of its middle is a tone.
const SPIKE_REACH: usize = 2;
/// The share of the cells that lie below the floor.
const FLOOR_QUANTILE: f64 = 0.1;
/// A place after the first must stand this many deviations of one cell above the floor, and within 30 dB of the first.
const DEVIATIONS: f32 = 4.0;
const DYNAMIC_RANGE: f32 = 1e-3;
const MOST_PLACES: usize = 4;
/// Tones this many symbol rates apart may be separate signals. Then spacings up to this share of theirs are tried.
const SEPARATE_SPACING: f64 = 1.5;
const NARROWER: f64 = 0.6;

/// The shape of a signal's spectrum, in symbol rates.
pub struct Footprint {
    pub tones: usize,
    /// The distances between neighbouring tones that are tried, from the least up.
    pub spacings: Vec<f64>,
    /// The power at each distance from a tone, up to `reach`.
    pub hump: Box<dyn Fn(f64) -> f64>,
    pub reach: f64,
}

/// In symbol rates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub centre: f64,
    pub spacing: f64,
}

/// One spacing's tones.
struct Comb {
    spacing: f64,
    /// In cells from the centre.
    offsets: Vec<isize>,
    /// One over the length of its humps' sum, which makes scores comparable.
    weight: f32,
}

pub struct Placer {
    waveform: Waveform,
    cells_per_rate: f64,
    hump: Vec<f32>,
    combs: Vec<Comb>,
    /// From 0 Hz upward and around.
    pub spectrum: Vec<f32>,
    /// What stands above the floor, and that under the hump.
    excess: Vec<f32>,
    heights: Vec<f32>,
    scratch: Vec<f32>,
    /// The likeliest first.
    pub places: Vec<Place>,
}

fn comb(spacing: f64, tones: usize, cells_per_rate: f64, hump: &[f32]) -> Comb {
    let mut offsets = Vec::new();
    for tone in 0..tones {
        let distance = (tone as f64 - (tones - 1) as f64 / 2.0) * spacing;
        offsets.push((distance * cells_per_rate).round() as isize);
    }
    let mut energy = 0.0;
    for one in &offsets {
        for other in &offsets {
            let moved = hump.iter().skip(one.abs_diff(*other));
            energy += moved.zip(hump).map(|(a, b)| a * b).sum::<f32>();
        }
    }
    Comb {
        spacing,
        offsets,
        weight: energy.sqrt().recip(),
    }
}

/// The value at a cell that may lie beyond either end.
#[inline(always)]
fn around(values: &[f32], cell: isize) -> f32 {
    match values.get(cell as usize) {
        Some(&value) => value,
        None => values[cell.rem_euclid(values.len() as isize) as usize],
    }
}

impl Placer {
    pub fn new(waveform: &Waveform, footprint: &Footprint) -> Self {
        let cells = (CELLS_PER_SYMBOL_RATE * waveform.samples_per_symbol).round() as usize;
        let cells_per_rate = cells as f64 / waveform.samples_per_symbol;
        let reach = (footprint.reach * cells_per_rate) as i32;
        let mut hump: Vec<f32> = (-reach..=reach)
            .map(|cell| (footprint.hump)(f64::from(cell.abs()) / cells_per_rate) as f32)
            .collect();
        let total: f32 = hump.iter().sum();
        for value in &mut hump {
            *value /= total;
        }
        let spacings = footprint.spacings.iter();
        Self {
            waveform: *waveform,
            cells_per_rate,
            combs: spacings
                .map(|&spacing| comb(spacing, footprint.tones, cells_per_rate, &hump))
                .collect(),
            hump,
            spectrum: vec![0.0; cells],
            excess: vec![0.0; cells],
            heights: vec![0.0; cells],
            scratch: Vec::with_capacity(cells + 2 * SPIKE_REACH),
            places: Vec::with_capacity(MOST_PLACES),
        }
    }

    /// Fills `excess`, and returns the floor.
    fn measure(&mut self, channeliser: &Channeliser) -> f32 {
        channeliser.spectrum(&mut self.spectrum);
        self.excess.copy_from_slice(&self.spectrum);
        open(&mut self.excess, SPIKE_REACH, &mut self.scratch);

        // The mirror half of real samples is empty, and is no floor.
        self.scratch.clear();
        self.scratch
            .extend(self.excess.iter().filter(|&&cell| cell > 0.0));
        if self.scratch.is_empty() {
            return 0.0;
        }
        let rank = (FLOOR_QUANTILE * self.scratch.len() as f64) as usize;
        let floor = *self.scratch.select_nth_unstable_by(rank, f32::total_cmp).1;
        for cell in &mut self.excess {
            *cell = (*cell - floor).max(0.0);
        }
        floor
    }

    fn correlate(&mut self) {
        let reach = (self.hump.len() / 2) as isize;
        for (height, cell) in self.heights.iter_mut().zip(0..) {
            *height = 0.0;
            for (weight, other) in self.hump.iter().zip(cell - reach..) {
                *height += weight * around(&self.excess, other);
            }
        }
    }

    /// The best place with a spacing of up to `widest`, and its height over the floor.
    fn best(&self, widest: f64) -> Option<(Place, f32)> {
        let cells = self.heights.len() as f64;
        let carrier = self.waveform.carrier * cells;

        let mut best = None;
        let mut best_score = -1.0;
        for comb in self.combs.iter().filter(|comb| comb.spacing <= widest) {
            // Two tones could pass for two others around the far side of the spectrum, so none may lie beyond its end.
            let room = (cells / 2.0 + comb.offsets[0] as f64).max(0.0);
            let reach = room.min(self.waveform.search * cells);
            let first = (carrier - reach).round() as isize;
            let count = ((carrier + reach).round() as isize - first + 1) as usize;
            let product = |index: isize| -> f32 {
                let tones = comb.offsets.iter();
                tones
                    .map(|offset| around(&self.heights, first + index + offset))
                    .product()
            };
            let (index, product) = peak(count, product);
            let height = product.powf((comb.offsets.len() as f32).recip());
            if height * comb.weight > best_score {
                best_score = height * comb.weight;
                let cell = (first as f64 + index).clamp(carrier - reach, carrier + reach);
                let place = Place {
                    // Silence is taken to be at the carrier.
                    centre: if height > 0.0 { cell } else { carrier } / self.cells_per_rate,
                    spacing: comb.spacing,
                };
                best = Some((place, height));
            }
        }
        best
    }

    /// Takes the signal at a place out of `excess`.
    fn remove(&mut self, place: Place) {
        let half_span = (self.combs[0].offsets.len() - 1) as f64 / 2.0;
        let reach = half_span * place.spacing * self.cells_per_rate + (self.hump.len() / 2) as f64;
        let middle = place.centre * self.cells_per_rate;
        let cells = self.excess.len() as isize;
        for cell in (middle - reach).floor() as isize..=(middle + reach).ceil() as isize {
            self.excess[cell.rem_euclid(cells) as usize] = 0.0;
        }
    }

    /// Fills `places`, with one at least.
    pub fn find(&mut self, channeliser: &Channeliser) {
        let floor = self.measure(channeliser);
        // A product of four heights must stay within a float's range.
        let highest = self
            .excess
            .iter()
            .copied()
            .fold(f32::MIN_POSITIVE, f32::max);
        for cell in &mut self.excess {
            *cell /= highest;
        }
        let averages = (channeliser.periods / self.cells_per_rate) as f32;
        let mut least = floor / highest * DEVIATIONS / averages.sqrt();
        let mut widest = f64::INFINITY;

        self.places.clear();
        self.correlate();
        while self.places.len() < MOST_PLACES
            && let Some((place, height)) = self.best(widest)
        {
            if !self.places.is_empty() && height <= least {
                return;
            }
            self.places.push(place);
            least = least.max(DYNAMIC_RANGE * height);
            if self.combs.len() > 1 && place.spacing > SEPARATE_SPACING {
                widest = NARROWER * place.spacing;
            } else {
                self.remove(place);
                self.correlate();
            }
        }
        if self.places.is_empty() {
            self.places.push(Place {
                centre: self.waveform.carrier * self.waveform.samples_per_symbol,
                spacing: self.combs[0].spacing,
            });
        }
    }
}

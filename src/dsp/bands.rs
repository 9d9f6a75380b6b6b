//! Cuts a power spectrum into the bands that stand above its floor.
//!
//! A morphological opening first takes out spikes, which are tones. Then bands are peeled off, the highest first. Each
//! reaches from its highest bin to where the power above the floor has halved, and its skirts go on for as long as the
//! power keeps falling. So a weak signal is found even as a shelf against a strong one. A signal with a deep notch
//! comes out as several bands, and two that touch with no notch between them come out as one.

/// The bins that the opening looks at on each side. A tone under a Hann window is four bins wide.
const SPIKE_REACH: usize = 2;
/// The share of the bins that lie below the floor.
const FLOOR_QUANTILE: f64 = 0.03;
/// A band must stand this many deviations of one bin above the floor, and no more than 40 dB below the highest.
const DEVIATIONS: f32 = 6.0;
const DYNAMIC_RANGE: f32 = 1e-4;
const MAX_BANDS: usize = 48;
/// A skirt goes on while the power falls to this share within the next few bins, and rises by no more than this.
const FALLING: f32 = 0.89;
const RISING: f32 = 1.26;
/// Those bins are this share of the band's width, or at least so many.
const LOOK_AHEAD_SHARE: f64 = 0.08;
const LEAST_LOOK_AHEAD: isize = 3;

/// Places are in bins, and may run past either end of the spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// Where the power has halved.
    pub low: f64,
    pub high: f64,
    /// The first and the last bin of its skirts.
    pub first: isize,
    pub last: isize,
    /// The mean power of a bin, with the floor.
    pub level: f32,
    /// The power at the ends of its skirts, the lesser first.
    pub valleys: [f32; 2],
}

impl Band {
    pub fn width(&self) -> f64 {
        self.high - self.low
    }

    pub fn centre(&self) -> f64 {
        self.low.midpoint(self.high)
    }

    /// Whether it falls away on both sides, as a signal does and a slope in the noise does not.
    pub fn is_prominent(&self, floor: f32) -> bool {
        self.valleys[1] - floor < 0.4 * (self.level - floor)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner {
    Nobody,
    /// A band so narrow that it may be a cluster of tones on top of another.
    Narrow,
    Wide,
}

pub struct BandFinder {
    /// The spectrum without its spikes.
    pub opened: Vec<f32>,
    smoothed: Vec<f32>,
    scratch: Vec<f32>,
    owners: Vec<Owner>,
    pub floor: f32,
    /// By their centres, from bin 0 upward.
    pub bands: Vec<Band>,
}

/// Combines each bin with `reach` on each side of it, around the circle. `padded` is scratch space.
fn slide(
    values: &mut [f32],
    reach: usize,
    padded: &mut Vec<f32>,
    combine: impl Fn(f32, f32) -> f32,
) {
    let size = values.len();
    padded.clear();
    padded.extend_from_slice(&values[size - reach..]);
    padded.extend_from_slice(values);
    padded.extend_from_slice(&values[..reach]);
    values.copy_from_slice(&padded[..size]);
    for shift in 1..=2 * reach {
        for (value, &other) in values.iter_mut().zip(&padded[shift..]) {
            *value = combine(*value, other);
        }
    }
}

/// Takes out every peak that is narrower than `2 · reach + 1` bins, and leaves slopes and notches as they are.
pub fn open(values: &mut [f32], reach: usize, scratch: &mut Vec<f32>) {
    slide(values, reach, scratch, |a, b| if a < b { a } else { b });
    slide(values, reach, scratch, |a, b| if a > b { a } else { b });
}

impl BandFinder {
    /// For spectra whose size is this power of two.
    pub fn new(size: usize) -> Self {
        Self {
            opened: vec![0.0; size],
            smoothed: vec![0.0; size],
            scratch: Vec::with_capacity(size + 2 * SPIKE_REACH),
            owners: vec![Owner::Nobody; size],
            floor: 0.0,
            bands: Vec::with_capacity(MAX_BANDS),
        }
    }

    pub fn index(&self, bin: isize) -> usize {
        bin as usize & (self.opened.len() - 1)
    }

    fn at(&self, bin: isize) -> f32 {
        self.smoothed[self.index(bin)]
    }

    fn owner(&self, bin: isize) -> Owner {
        self.owners[self.index(bin)]
    }

    /// Fills `bands`, from a mean of so many periodograms. A band under `narrow` bins wide may lie on top of another.
    pub fn find(&mut self, spectrum: &[f32], averages: f32, narrow: f64) {
        self.smooth(spectrum);
        self.owners.fill(Owner::Nobody);
        self.bands.clear();
        let mut least = self.floor * (1.0 + DEVIATIONS / averages.sqrt());
        while self.bands.len() < MAX_BANDS
            && let Some(top) = self.highest_free_bin(least)
        {
            least = least.max(DYNAMIC_RANGE * self.at(top));
            let band = self.band_around(top);
            let owner = if band.width() < narrow {
                Owner::Narrow
            } else {
                Owner::Wide
            };
            for bin in band.first..=band.last {
                let index = self.index(bin);
                self.owners[index] = owner;
            }
            self.bands.push(band);
        }
        let size = spectrum.len() as f64;
        let place = |band: &Band| band.centre().rem_euclid(size);
        self.bands
            .sort_unstable_by(|a, b| place(a).total_cmp(&place(b)));
    }

    /// Sets `opened`, `smoothed` and `floor`.
    pub fn smooth(&mut self, spectrum: &[f32]) {
        self.opened.copy_from_slice(spectrum);
        open(&mut self.opened, SPIKE_REACH, &mut self.scratch);
        for (smoothed, opened) in self.smoothed.iter_mut().zip(&self.opened) {
            *smoothed = opened / 3.0;
        }
        slide(&mut self.smoothed, 1, &mut self.scratch, |a, b| a + b);
        self.scratch.clone_from(&self.smoothed);
        let rank = (FLOOR_QUANTILE * spectrum.len() as f64) as usize;
        // Powers are not negative, so their bits are in order too, and quicker to compare.
        let bits: &mut [u32] = bytemuck::cast_slice_mut(&mut self.scratch);
        self.floor = f32::from_bits(*bits.select_nth_unstable(rank).1);
    }

    fn highest_free_bin(&self, mut least: f32) -> Option<isize> {
        let mut highest = None;
        for (bin, (&power, &owner)) in self.smoothed.iter().zip(&self.owners).enumerate() {
            if power > least && owner == Owner::Nobody {
                highest = Some(bin as isize);
                least = power;
            }
        }
        highest
    }

    /// The last bin in this direction that is above `threshold`, going no further than `limit`.
    fn walk(&self, mut bin: isize, direction: isize, limit: isize, threshold: f32) -> isize {
        while bin != limit
            && self.at(bin + direction) > threshold
            && self.owner(bin + direction) != Owner::Wide
        {
            bin += direction;
        }
        bin
    }

    /// Where the power crosses `threshold`, just past `bin`.
    fn crossing(&self, bin: isize, direction: isize, threshold: f32) -> f64 {
        let inside = self.at(bin);
        let outside = self.at(bin + direction);
        let mut share = 0.5;
        if outside < threshold && threshold < inside {
            share = (inside - threshold) / (inside - outside);
        }
        bin as f64 + direction as f64 * f64::from(share)
    }

    /// The last bin of the skirt that starts at `bin`.
    fn descend(&self, mut bin: isize, direction: isize, width: f64) -> isize {
        let look_ahead = ((LOOK_AHEAD_SHARE * width) as isize).max(LEAST_LOOK_AHEAD);
        let mut least = self.at(bin);
        for _ in 0..width as isize + LEAST_LOOK_AHEAD {
            let next = bin + direction;
            let is_lower = |step: isize| self.at(bin + step * direction) < FALLING * least;
            let falls = (1..=look_ahead).any(is_lower);
            if !falls || self.at(next) > RISING * least || self.owner(next) != Owner::Nobody {
                break;
            }
            bin = next;
            least = least.min(self.at(bin));
        }
        bin
    }

    fn mean_of_free_bins(&self, first: isize, last: isize) -> f32 {
        let mut sum = 0.0;
        let mut count = 0.0;
        for bin in (first..=last).filter(|&bin| self.owner(bin) == Owner::Nobody) {
            sum += self.at(bin);
            count += 1.0;
        }
        sum / count
    }

    fn band_around(&self, top: isize) -> Band {
        let size = self.smoothed.len() as isize;
        let mut level = self.at(top);
        let mut threshold = 0.0;
        let mut first = top;
        let mut last = top;
        // The highest bin is above the band's level, so the edges are sought again from the mean.
        for _ in 0..2 {
            threshold = level.midpoint(self.floor);
            first = self.walk(top, -1, top - size + 1, threshold);
            last = self.walk(top, 1, first + size - 1, threshold);
            level = self.mean_of_free_bins(first, last);
        }
        let low = self.crossing(first, -1, threshold);
        let high = self.crossing(last, 1, threshold);
        let first = self.descend(first, -1, high - low);
        let last = self.descend(last, 1, high - low);
        let [left, right] = [self.at(first), self.at(last)];
        Band {
            low,
            high,
            first,
            last,
            level,
            valleys: [left.min(right), left.max(right)],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shelf_is_found_against_a_strong_band_and_a_spike_is_no_band() {
        let mut spectrum = vec![1.0; 512];
        spectrum[100..164].fill(10.0);
        spectrum[164..300].fill(1000.0);
        spectrum[120..123].fill(500.0);
        spectrum[400] = 300.0;
        let mut finder = BandFinder::new(512);
        finder.find(&spectrum, 200.0, 10.0);
        let edges: Vec<_> = finder
            .bands
            .iter()
            .map(|band| [band.low, band.high])
            .collect();
        assert_eq!(edges.len(), 2, "{edges:?}");
        for (found, expected) in edges.as_flattened().iter().zip([99.5, 163.5, 163.5, 299.5]) {
            assert!((found - expected).abs() < 2.5, "{edges:?}");
        }
    }
}

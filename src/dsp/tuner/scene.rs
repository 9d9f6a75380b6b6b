//! What the spectrum shows: the places where the signal may be, and what lies around each.
//!
//! A place with the signal's exact outline is a candidate. Failing that, so is a band of about the signal's width, a run
//! of narrower ones, which is what an echo makes of the signal, and each end of a much wider one, which may be two signals
//! that touch. The centre of these comes from fitting the signal's shape to a spectrum from which its neighbours have been
//! wiped. Frequencies are in cycles per sample.

use super::fit::ShapeFit;
use super::outline::{LEAST_SPACING, OutlineFit};
use crate::dsp::bands::{Band, BandFinder};
use crate::dsp::spectrum::Spectrum;
use crate::dsp::{Waveform, wrap};

/// Widths in symbol rates: of a piece of the signal, of a run of pieces, of the whole signal, and of two signals.
const LEAST_PIECE: f64 = 0.12;
const LEAST_RUN: f64 = 0.5;
const LEAST_WHOLE: f64 = 0.85;
const MOST_WHOLE: f64 = 1.3;
const LEAST_PAIR: f64 = 1.7;
/// Places that are closer than this many symbol rates are the same signal's.
pub const SAME_PLACE: f64 = 0.45;
/// How far the fit may move a candidate, in symbol rates.
const FIT_REACH: f64 = 0.35;
/// A band is another signal if its middle half lies further than this many symbol rates from the centre, and no further
/// than so many inside the signal's edge.
const OWN_REACH: f64 = 0.56;
const INSIDE_EDGE: f64 = 0.115;
/// A band's half-power edges are known to this many symbol rates.
const EDGE_SLACK: f64 = 0.05;
/// An echo's hump has less than this many times the signal's mean level.
const HUMP_RATIO: f32 = 2.5;
/// The resampler lets through what is within this many symbol rates of the centre.
const PASSED_REACH: f64 = 1.4;
/// Something there needs the channel filter if it has this share of the signal's level, and this many times the floor.
const HARMFUL_SHARE: f32 = 0.5;
const ABOVE_FLOOR: f32 = 2.5;
/// A bin may hold a tone if it stands this many deviations above the opened spectrum.
const SPIKE_DEVIATIONS: f32 = 6.5;
const MAX_CANDIDATES: usize = 24;

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub centre: f64,
    /// Whether no fit could better it: it has the exact outline, or is the end of a wider band, where the shape would fit
    /// anywhere.
    pub is_final: bool,
}

/// What a signal has to put up with.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings {
    pub has_close_neighbour: bool,
    pub has_spike: bool,
    /// The signal's share of the power within its own band.
    pub signal_share: f32,
}

pub struct Scene {
    waveform: Waveform,
    pub spectrum: Spectrum,
    pub finder: BandFinder,
    fit: ShapeFit,
    outlines: OutlineFit,
    wiped: Vec<f32>,
    /// Where the shape fits best, which is all there is to go by for a faint signal.
    pub strongest: f64,
    pub candidates: Vec<Candidate>,
}

impl Scene {
    /// For a window of this many segments.
    pub fn new(waveform: &Waveform, segments: usize) -> Self {
        let spectrum = Spectrum::new(waveform, segments);
        let size = spectrum.total.len();
        Self {
            waveform: *waveform,
            spectrum,
            finder: BandFinder::new(size),
            fit: ShapeFit::new(waveform, size),
            outlines: OutlineFit::new(waveform, size),
            wiped: vec![0.0; size],
            strongest: waveform.carrier,
            candidates: Vec::with_capacity(MAX_CANDIDATES),
        }
    }

    pub fn size(&self) -> f64 {
        self.wiped.len() as f64
    }

    /// The bins in one symbol rate.
    pub fn rate_bins(&self) -> f64 {
        self.size() / self.waveform.samples_per_symbol
    }

    /// How far `frequency` is above `centre`, in symbol rates.
    pub fn offset(&self, frequency: f64, centre: f64) -> f64 {
        wrap(frequency - centre) * self.waveform.samples_per_symbol
    }

    /// Looks at the spectrum as it now is.
    pub fn update(&mut self) {
        let narrow = 2.0 * LEAST_PIECE * self.rate_bins();
        self.finder
            .find(&self.spectrum.total, self.spectrum.averages(), narrow);
        self.candidates.clear();
        if self.waveform.search == 0.0 {
            self.propose(self.waveform.carrier, true);
            return;
        }
        self.fit.score(&self.spectrum.total);
        self.strongest = self.fit.best(self.waveform.carrier, self.waveform.search);
        self.propose_outlines();
        for index in 0..self.finder.bands.len() {
            self.propose_from(index);
        }
        if !self.finder.bands.is_empty() {
            self.propose(self.strongest, false);
        }
    }

    /// Whether there is no band, or only one, with just the signal's width.
    fn is_uncrowded(&self) -> bool {
        match &self.finder.bands[..] {
            [] => true,
            [band] => (band.width() / self.rate_bins() - 1.0).abs() < EDGE_SLACK,
            _ => false,
        }
    }

    fn propose_outlines(&mut self) {
        self.outlines.matches.clear();
        if self.is_uncrowded() {
            return;
        }
        let finder = &self.finder;
        self.outlines
            .find(&finder.opened, finder.floor, self.spectrum.averages());
        for index in 0..self.outlines.matches.len() {
            self.propose(self.outlines.matches[index], true);
        }
    }

    /// Whether a signal at `centre` would overlap one whose outline is plain to see.
    fn overlaps_outline(&self, centre: f64) -> bool {
        let overlaps = |&known: &f64| {
            let distance = self.offset(known, centre).abs();
            distance > 0.0 && distance < LEAST_SPACING
        };
        self.outlines.matches.iter().any(overlaps)
    }

    /// Whether one signal at `centre` accounts for every band that reaches into it.
    fn is_one_signal(&self, centre: f64) -> bool {
        let highest = HUMP_RATIO * self.level(centre);
        for band in &self.finder.bands {
            let distance = self.offset(band.centre() / self.size(), centre).abs();
            let half_width = band.width() / self.rate_bins() / 2.0;
            let reaches_in = distance - half_width < self.edge();
            let is_part = distance + half_width < self.edge() + EDGE_SLACK && band.level < highest;
            if reaches_in && !is_part {
                return false;
            }
        }
        true
    }

    /// Proposes the signal that this place is a piece of, or failing that, the place itself.
    fn propose_around(&mut self, place: f64) {
        let reach = self.edge() / self.waveform.samples_per_symbol;
        let fitted = self.fit.best(place, reach);
        let centre = if self.is_one_signal(fitted) {
            fitted
        } else {
            place
        };
        self.propose(centre, false);
    }

    fn propose(&mut self, centre: f64, is_final: bool) {
        let from_carrier = self.offset(centre, self.waveform.carrier).abs();
        let reach = self.waveform.search * self.waveform.samples_per_symbol + LEAST_PIECE;
        let is_same = |known: &Candidate| self.offset(known.centre, centre).abs() < SAME_PLACE;
        let is_new = !self.candidates.iter().any(is_same) && !self.overlaps_outline(centre);
        if from_carrier <= reach && is_new && self.candidates.len() < MAX_CANDIDATES {
            self.candidates.push(Candidate {
                centre: wrap(centre),
                is_final,
            });
        }
    }

    /// The width, in bins, of the run of pieces that starts with this band.
    fn run_from(&self, index: usize) -> f64 {
        let bands = &self.finder.bands;
        let first = &bands[index];
        let mut width = first.width();
        for step in 1..bands.len() {
            let next = &bands[(index + step) % bands.len()];
            let reach = (next.high - first.low).rem_euclid(self.size());
            if reach > MOST_WHOLE * self.rate_bins() {
                break;
            }
            width = width.max(reach);
        }
        width
    }

    fn propose_from(&mut self, index: usize) {
        let band = self.finder.bands[index];
        let size = self.size();
        let rate = self.rate_bins();
        let width = band.width() / rate;
        if width < LEAST_PIECE || self.is_skirt(&band) {
            return;
        }
        if width < LEAST_WHOLE {
            let run = self.run_from(index);
            if run >= LEAST_RUN * rate {
                self.propose_around((band.low + run / 2.0) / size);
            }
        } else if width <= MOST_WHOLE {
            self.propose_around(band.centre() / size);
        } else {
            let reach = (band.width() - rate) / 2.0;
            let fitted = self.fit.best(band.centre() / size, reach / size);
            if width >= LEAST_PAIR && !self.is_one_signal(fitted) {
                self.propose((band.low + rate / 2.0) / size, true);
                self.propose((band.high - rate / 2.0) / size, true);
            }
            self.propose(fitted, false);
        }
    }

    /// Whether a band is only the roll-off of a higher one, which noise has cut from it.
    fn is_skirt(&self, band: &Band) -> bool {
        let is_whole = |band: &Band| band.width() > LEAST_RUN * self.rate_bins();
        let is_owner = |owner: &Band| {
            let distance = self.offset(band.centre() / self.size(), owner.centre() / self.size());
            is_whole(owner) && owner.level > band.level && distance.abs() < self.edge()
        };
        !is_whole(band) && self.finder.bands.iter().any(is_owner)
    }

    fn own_reach(&self) -> f64 {
        OWN_REACH.max(self.edge() - INSIDE_EDGE)
    }

    /// Whether a band is not part of the signal at `centre`.
    pub fn is_beside(&self, band: &Band, centre: f64) -> bool {
        let distance = self.offset(band.centre() / self.size(), centre).abs();
        distance - band.width() / self.rate_bins() / 4.0 > self.own_reach() && !self.is_skirt(band)
    }

    /// The indices of the bins that lie between these distances from `centre`, in symbol rates.
    fn bins(&self, centre: f64, from: f64, to: f64) -> impl Iterator<Item = usize> {
        let middle = centre * self.size();
        let first = (middle + from * self.rate_bins()).ceil() as isize;
        let last = (middle + to * self.rate_bins()).floor() as isize;
        (first..=last).map(|bin| self.finder.index(bin))
    }

    /// The mean power of a bin in the flat part of the signal at `centre`, with the floor and without any tones.
    pub fn level(&self, centre: f64) -> f32 {
        self.level_in(&self.finder.opened, centre)
    }

    /// The same in another spectrum of this size.
    pub fn level_in(&self, spectrum: &[f32], centre: f64) -> f32 {
        const FLAT: f64 = 0.4;
        let sum: f32 = self
            .bins(centre, -FLAT, FLAT)
            .map(|bin| spectrum[bin])
            .sum();
        sum / self.bins(centre, -FLAT, FLAT).count() as f32
    }

    /// How far the signal reaches from its centre, in symbol rates.
    pub fn edge(&self) -> f64 {
        (1.0 + self.waveform.rolloff) / 2.0
    }

    fn has_spike(&self, centre: f64) -> bool {
        let edge = self.edge();
        let ratio = 1.0 + SPIKE_DEVIATIONS / self.spectrum.averages().sqrt();
        let is_spike = |bin: usize| self.spectrum.total[bin] > ratio * self.finder.opened[bin];
        self.bins(centre, -edge, edge).any(is_spike)
    }

    pub fn surroundings(&self, centre: f64) -> Surroundings {
        let level = self.level(centre);
        let edge = self.edge() + 2.0 / self.rate_bins();
        let reach = PASSED_REACH.min(self.waveform.samples_per_symbol / 2.0);
        let harmful = (HARMFUL_SHARE * level).max(ABOVE_FLOOR * self.finder.floor);
        let mut beside = self
            .bins(centre, -reach, -edge)
            .chain(self.bins(centre, edge, reach));
        Surroundings {
            has_close_neighbour: beside.any(|bin| self.spectrum.total[bin] > harmful),
            has_spike: self.has_spike(centre),
            signal_share: (1.0 - self.finder.floor / level).max(0.0),
        }
    }

    /// Whether a band may be the outer hump of an echo, which only seems to be beside a candidate that is off centre.
    pub fn may_be_hump(&self, band: &Band, centre: f64) -> bool {
        let distance = self.offset(band.centre() / self.size(), centre).abs();
        let is_narrow = band.width() < LEAST_RUN * self.rate_bins();
        let is_near = distance < self.own_reach() + FIT_REACH;
        is_narrow && is_near && band.level < HUMP_RATIO * self.level(centre)
    }

    /// The best fit near `centre`, once the bands beside it have been wiped, with or without those that may be humps.
    fn fit_alone(&mut self, centre: f64, keeps_humps: bool) -> f64 {
        // Where the noise is not flat, that around the signal stands in for the floor.
        let mut base = self.level(centre);
        for bin in self.bins(centre, -1.0, 1.0) {
            base = base.min(self.finder.opened[bin]);
        }
        self.wiped.copy_from_slice(&self.finder.opened);
        for band in &self.finder.bands {
            let is_kept = keeps_humps && self.may_be_hump(band, centre);
            if self.is_beside(band, centre) && !is_kept {
                for bin in band.first..=band.last {
                    self.wiped[self.finder.index(bin)] = base;
                }
            }
        }
        self.fit.score(&self.wiped);
        self.fit
            .best(centre, FIT_REACH / self.waveform.samples_per_symbol)
    }

    /// A candidate's exact centre.
    pub fn refine(&mut self, candidate: Candidate) -> f64 {
        let mut centre = candidate.centre;
        if candidate.is_final {
            return centre;
        }
        let is_doubtful =
            |band: &Band| self.is_beside(band, centre) && self.may_be_hump(band, centre);
        if self.finder.bands.iter().any(is_doubtful) {
            centre = self.fit_alone(centre, true);
        }
        let is_alone = !self
            .finder
            .bands
            .iter()
            .any(|band| self.is_beside(band, centre));
        let is_strongest = self.offset(self.strongest, centre).abs() < SAME_PLACE;
        if is_alone && is_strongest && !self.has_spike(centre) {
            return self.strongest;
        }
        self.fit_alone(centre, false)
    }
}

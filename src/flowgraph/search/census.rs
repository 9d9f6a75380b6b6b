//! The signals that a search has seen so far, over all its windows.
//!
//! Each window's signals are matched to the known ones by place and rate, and any with a rate is listened to until its
//! format is sure. The entries overlap, since one signal can show as humps, skirts and false rates; [`Census::distinct`]
//! sorts that out. A demodulator for OQPSK, GMSK or FSK can lock on a linear signal, so until frames bear such a guess
//! out, the linear signal that may be in its place is listened to as well. That is done first where its shape is plain
//! to see, since its frames may make the far dearer probe for those modulations needless.

use super::entry::Entry;
use super::identify::Candidates;
use super::probes::Probes;
use crate::Complex32;
use crate::dsp::IMAGE_SHARE;
use crate::dsp::survey::{Emission, Kind, Panorama, survey};
use crate::flowgraph::Description;
use rustfft::FftPlanner;

const MOST_ENTRIES: usize = 64;
/// A band near a stronger signal is its sidelobe if it has under this share of its density.
const SIDELOBE_SHARE: f64 = 0.06;
/// A keyed signal, read as a linear one, has over this share of the power, which one tone has not, and under this many
/// times the rate, which a harmonic of the clock has not.
const RIVAL_SHARE: f64 = 0.6;
const RIVAL_RATE: f64 = 1.5;

/// Whether a band is worth listening to, although it seems to be a part of a keyed signal.
fn is_rival(band: &Emission, keyed: &Emission) -> bool {
    let is_as_strong = band.power > RIVAL_SHARE * keyed.power;
    let is_as_slow = band.pulse.is_some() && band.width < RIVAL_RATE * keyed.width;
    is_as_strong && is_as_slow
}

/// Drops each first sidelobe, and the train of ever lower ones that follows it.
fn without_sidelobes(mut entries: Vec<&Entry>) -> Vec<&Entry> {
    entries.sort_by(|a, b| b.emission.power.total_cmp(&a.emission.power));
    let mut kept: Vec<&Entry> = Vec::new();
    let mut lobes: Vec<&Entry> = Vec::new();
    for entry in entries {
        let share = if entry.is_rate_sure() {
            IMAGE_SHARE.into()
        } else {
            SIDELOBE_SHARE
        };
        let is_first = kept.iter().any(|main| entry.is_lobe_of(main, share));
        if is_first || lobes.iter().any(|lobe| entry.is_lobe_of(lobe, 1.0)) {
            lobes.push(entry);
        } else {
            kept.push(entry);
        }
    }
    kept
}

pub struct Census {
    candidates: Candidates,
    /// Every format, if the description narrows them down.
    strangers: Option<Candidates>,
    probes: Probes,
    planner: FftPlanner<f32>,
    entries: Vec<Entry>,
}

impl Census {
    /// It tries the air formats that the description leaves possible.
    pub fn new(given: &Description) -> Self {
        Self {
            candidates: Candidates::new(given),
            strangers: Candidates::without_format(given),
            probes: Probes::new(),
            planner: FftPlanner::new(),
            entries: Vec::new(),
        }
    }

    /// One entry for each signal, from the strongest down.
    pub fn distinct(&self) -> Vec<&Entry> {
        let rank = |entry: &Entry| {
            (
                entry.identity.is_some(),
                entry.is_rate_sure(),
                entry.is_keyed(),
            )
        };
        let is_credible = |entry: &&Entry| entry.is_rate_sure() || entry.emission.pulse.is_none();
        let mut sorted: Vec<&Entry> = self.entries.iter().filter(is_credible).collect();
        sorted.sort_by(|a, b| {
            let by_power = b.emission.power.total_cmp(&a.emission.power);
            rank(b).cmp(&rank(a)).then(by_power)
        });
        let mut kept: Vec<&Entry> = Vec::new();
        for entry in sorted {
            if !kept.iter().any(|known| known.accounts_for(entry)) {
                kept.push(entry);
            }
        }
        without_sidelobes(kept)
    }

    /// The index of this signal's entry. A new one may take the place of the least promising.
    fn enter(&mut self, emission: &Emission) -> Option<usize> {
        if let Some(index) = self
            .entries
            .iter()
            .position(|entry| entry.matches(emission))
        {
            return Some(index);
        }
        let is_explained =
            |known: &Entry| known.is_identified() && known.emission.overlaps(emission);
        if emission.pulse.is_none() && self.entries.iter().any(is_explained) {
            return None;
        }
        if self.entries.len() == MOST_ENTRIES {
            let unknown = (0..MOST_ENTRIES).filter(|&index| self.entries[index].identity.is_none());
            let promise = |&index: &usize| {
                (
                    self.entries[index].is_rate_sure(),
                    self.entries[index].windows,
                )
            };
            self.entries.remove(unknown.min_by_key(promise)?);
        }
        self.entries.push(Entry::new(emission));
        Some(self.entries.len() - 1)
    }

    /// The bands in a window, with no search for a rate in those that a keyed signal is known to make.
    fn survey(&mut self, panorama: &Panorama) -> Vec<Emission> {
        let is_open = |band: &Emission| {
            let mut entries = self.entries.iter();
            !entries.any(|known| known.owns(band) || known.has_ripple(band))
        };
        let is_sure =
            |signal: &Emission| self.entries.iter().any(|known| known.vouches_for(signal));
        survey(panorama, is_open, is_sure, &mut self.planner)
    }

    /// The OQPSK, GMSK and FSK signals among the `open` bands, and then those `others` that are no mere parts of such
    /// signals.
    fn with_keyed(
        &mut self,
        panorama: &Panorama,
        open: Vec<Emission>,
        mut others: Vec<Emission>,
    ) -> Vec<Emission> {
        let mut signals = self.probes.look(panorama, open, &mut self.planner);
        let known = self.entries.iter().filter(|entry| entry.is_keyed());
        let all = known.map(|entry| &entry.emission).chain(&signals);
        for keyed in all.filter(|keyed| keyed.is_shaped()) {
            others.retain(|band| !keyed.covers(band) || is_rival(band, keyed));
        }
        signals.extend(others);
        signals
    }

    /// Whether frames have shown that a band is only a part of a keyed signal.
    fn is_owned(&self, band: &Emission) -> bool {
        band.kind == Kind::Plain && self.entries.iter().any(|known| known.owns(band))
    }

    /// Enters one of a window's signals, and listens to it.
    fn add(&mut self, samples: &[Complex32], emission: &Emission) {
        if self.is_owned(emission) {
            return;
        }
        let Some(index) = self.enter(emission) else {
            return;
        };
        let entry = &mut self.entries[index];
        entry.update(emission);
        entry.hear(samples, emission, &self.candidates, self.strangers.as_ref());
    }

    /// Adds the signals in one window, but for mirror images and for bands with no rate that are wider than `widest`.
    /// Returns the window's spectrum.
    pub fn look(
        &mut self,
        samples: &[Complex32],
        is_mirror_image: impl Fn(&Emission) -> bool,
        widest: f64,
    ) -> Panorama {
        let panorama = Panorama::of(samples, &mut self.planner);
        let mut bands = self.survey(&panorama);
        bands.retain(|band| !is_mirror_image(band));
        let mut open = bands.clone();
        open.retain(|band| !self.entries.iter().any(|known| known.explains(band)));

        let (shaped, mut others): (Vec<_>, Vec<_>) =
            bands.into_iter().partition(Emission::is_shaped);
        for emission in &shaped {
            self.add(samples, emission);
        }
        if !self.candidates.is_baseband() {
            open.retain(|band| {
                !self
                    .entries
                    .iter()
                    .any(|known| known.rules_out_keying(band))
            });
            others = self.with_keyed(&panorama, open, others);
        }
        for emission in &others {
            if emission.pulse.is_some() || emission.width < widest {
                self.add(samples, emission);
            }
        }
        for band in &shaped {
            // It was entered before the frames of its keyed signal were heard.
            if self.is_owned(band) {
                self.entries
                    .retain(|entry| entry.windows > 1 || !entry.matches(band));
            }
        }
        panorama
    }
}

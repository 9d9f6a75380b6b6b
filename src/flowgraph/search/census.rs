//! The signals that a search has seen so far, over all its windows.
//!
//! Each window's signals are matched to the known ones by place and rate, and any with a rate is listened to until its
//! format is sure. The entries overlap, since one signal can show as humps, skirts and false rates; [`Census::distinct`]
//! sorts that out. A demodulator for OQPSK, GMSK or FSK can lock on a linear signal, so until frames bear such a guess
//! out, the linear signal that may be in its place is listened to as well.

use super::identify::{Candidates, Identity};
use super::probes::Probes;
use crate::Complex32;
use crate::dsp::survey::{Emission, Kind, Panorama, survey};
use crate::dsp::{IMAGE_SHARE, wrap};
use crate::flowgraph::Description;
use crate::phy::Modulation;
use rustfft::FftPlanner;

const MOST_ENTRIES: usize = 64;
/// Measurements of a steady signal's power differ by less than this ratio. Beyond it, one window held more of a burst.
const SAME_POWER: f64 = 1.3;
/// After so many symbols with no frame, a signal is listened to in only one window of so many.
const SYMBOLS_BEFORE_BACKOFF: f64 = 1e6;
const BACKOFF_WINDOWS: u32 = 8;
/// The windows with an unchecked frame that rule out chance.
const SURE_WINDOWS: u32 = 3;
/// The most windows in which a signal is tried for the formats that the settings rule out.
const STRANGER_WINDOWS: u32 = 6;
/// A band is a stronger signal's sidelobe if it is within this many of that one's widths, at this share of its density.
const SIDELOBE_REACH: f64 = 3.0;
const SIDELOBE_SHARE: f64 = 0.06;
/// An image has its signal's symbol rate, to within this share.
const IMAGE_RATE_ERROR: f64 = 1e-3;
/// A keyed signal, read as a linear one, has over this share of the power, which one tone has not, and under this many
/// times the rate, which a harmonic of the clock has not.
const RIVAL_SHARE: f64 = 0.6;
const RIVAL_RATE: f64 = 1.5;
/// A band within a keyed signal, and under this share of its symbol rate, is only a ripple of its spectrum.
const RIPPLE_WIDTH: f64 = 0.25;

pub struct Entry {
    /// As it was measured best.
    pub emission: Emission,
    pub identity: Option<Identity>,
    /// What it is, if that is a format which the settings rule out, and the windows in which those have listened.
    pub stranger: Option<Identity>,
    windows_for_strangers: u32,
    /// The windows that it was seen in, and those in which its frames were heard.
    windows: u32,
    windows_with_frames: u32,
    symbols_heard: f64,
}

impl Entry {
    fn is_checked(&self) -> bool {
        self.identity.as_ref().is_some_and(|known| known.is_checked)
    }

    fn is_keyed(&self) -> bool {
        self.emission.kind != Kind::Plain
    }

    /// Whether its format is beyond doubt.
    pub fn is_identified(&self) -> bool {
        self.is_checked() || self.windows_with_frames >= SURE_WINDOWS
    }

    /// Its value of `--modulation`, if it is OQPSK, GMSK or FSK.
    pub fn modulation(&self) -> Option<&'static str> {
        let by_kind = match self.emission.kind {
            Kind::Plain => return None,
            Kind::Oqpsk => Modulation::Oqpsk,
            Kind::Gmsk => Modulation::Gmsk,
            Kind::Fsk { tones: 2, .. } => Modulation::Fsk2,
            Kind::Fsk { .. } => Modulation::Fsk4,
        };
        let mut guessed = self.identity.iter().flat_map(|identity| &identity.guessed);
        let by_frames = guessed.find(|(key, _)| *key == "modulation");
        Some(by_frames.map_or(by_kind.name(), |(_, name)| name))
    }

    /// Whether its frames or its shape bear out its symbol rate.
    fn is_rate_sure(&self) -> bool {
        self.identity.is_some() || self.stranger.is_some() || self.emission.is_shaped()
    }

    fn matches(&self, other: &Emission) -> bool {
        let known = &self.emission;
        let are_unrated = known.pulse.is_none() && other.pulse.is_none();
        known.is_same(other) || (are_unrated && known.overlaps(other))
    }

    /// Keeps the measurement from the longest window that the signal filled.
    fn update(&mut self, new: &Emission) {
        let known = &self.emission;
        let is_better = if new.samples > known.samples {
            SAME_POWER * new.power > known.power
        } else {
            new.power > SAME_POWER * known.power
        };
        if is_better {
            self.emission = *new;
        }
        self.windows += 1;
    }

    fn may_be_a_stranger(&self) -> bool {
        self.identity.is_none()
            && self.stranger.is_none()
            && self.windows_for_strangers < STRANGER_WINDOWS
    }

    fn is_worth_hearing(&self) -> bool {
        let is_due = self.symbols_heard < SYMBOLS_BEFORE_BACKOFF
            || self.windows.is_multiple_of(BACKOFF_WINDOWS);
        is_due && !self.is_checked()
    }

    /// Whether there is nothing to gain by probing a band, which is this signal or one of its sidelobes.
    fn explains(&self, band: &Emission) -> bool {
        if !self.emission.overlaps(band) {
            return self.is_keyed() && self.emission.covers(band);
        }
        self.is_checked() || (self.is_keyed() && self.symbols_heard >= SYMBOLS_BEFORE_BACKOFF)
    }

    /// Whether frames have shown this to be a keyed signal, and the band is a part of it.
    fn owns(&self, band: &Emission) -> bool {
        let has_frames = self.identity.is_some() || self.stranger.is_some();
        self.is_keyed() && has_frames && self.emission.covers(band)
    }

    /// Whether this is a keyed signal, and the band too narrow a part of it to have a rate of its own.
    fn has_ripple(&self, band: &Emission) -> bool {
        let own = &self.emission;
        let is_narrow = band.width < RIPPLE_WIDTH * own.width;
        self.is_keyed() && is_narrow && own.overlaps(band) && own.covers(band)
    }

    /// Whether a less sure or weaker entry is only a part or a product of this one.
    fn accounts_for(&self, other: &Self) -> bool {
        let own = &self.emission;
        let part = &other.emission;
        // One tone of FSK can pass for BPSK on a carrier, and GMSK for OQPSK.
        let is_part = other.identity.is_none() || own.overlaps(part);
        if self.is_keyed() && own.covers(part) && is_part {
            return true;
        }
        if other.identity.is_some() {
            let is_faint = part.power < f64::from(IMAGE_SHARE) * own.power;
            let has_same_rate = (part.width / own.width - 1.0).abs() < IMAGE_RATE_ERROR;
            return has_same_rate && is_faint;
        }
        let distance = wrap(own.centre - part.centre).abs();
        let reach = own.span() * (1.0 + own.pulse.map_or(0.0, |pulse| pulse.rolloff)) / 2.0;
        own.overlaps(part) || distance < reach
    }

    /// Whether it lies beside the other, with less than this share of its density and no frames.
    fn is_lobe_of(&self, other: &Self, share: f64) -> bool {
        let [lobe, main] = [&self.emission, &other.emission];
        let is_near = wrap(lobe.centre - main.centre).abs() < SIDELOBE_REACH * main.span();
        let is_lower = lobe.power / lobe.span() < share * main.power / main.span();
        is_near && is_lower && self.identity.is_none()
    }
}

/// Whether a band is worth listening to, although it seems to be a part of a keyed signal.
fn is_rival(band: &Emission, keyed: &Emission) -> bool {
    let is_as_strong = band.power > RIVAL_SHARE * keyed.power;
    let is_as_slow = band.pulse.is_some() && band.width < RIVAL_RATE * keyed.width;
    band.is_shaped() || (is_as_strong && is_as_slow)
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
        self.entries.push(Entry {
            emission: *emission,
            identity: None,
            stranger: None,
            windows_for_strangers: 0,
            windows: 0,
            windows_with_frames: 0,
            symbols_heard: 0.0,
        });
        Some(self.entries.len() - 1)
    }

    /// The bands in a window, with no search for a rate in those that a keyed signal is known to make.
    fn survey(&mut self, panorama: &Panorama) -> Vec<Emission> {
        let is_open = |band: &Emission| {
            let mut entries = self.entries.iter();
            !entries.any(|known| known.owns(band) || known.has_ripple(band))
        };
        survey(panorama, is_open, &mut self.planner)
    }

    /// The OQPSK, GMSK and FSK signals among the bands, and then the bands that are no mere parts of such signals.
    fn with_keyed(&mut self, panorama: &Panorama, mut bands: Vec<Emission>) -> Vec<Emission> {
        let is_open = |band: &Emission| !self.entries.iter().any(|known| known.explains(band));
        let mut signals = self
            .probes
            .look(panorama, &bands, is_open, &mut self.planner);
        let known = self.entries.iter().filter(|entry| entry.is_keyed());
        let all = known.map(|entry| &entry.emission).chain(&signals);
        for keyed in all.filter(|keyed| keyed.is_shaped()) {
            bands.retain(|band| !keyed.covers(band) || is_rival(band, keyed));
        }
        signals.extend(bands);
        signals
    }

    /// Adds the signals in one window, but for mirror images and for bands with no rate that are wider than `widest`.
    pub fn look(
        &mut self,
        samples: &[Complex32],
        panorama: &Panorama,
        is_mirror_image: impl Fn(&Emission) -> bool,
        widest: f64,
    ) {
        let mut emissions = self.survey(panorama);
        emissions.retain(|each| !is_mirror_image(each));
        if !self.candidates.is_baseband() {
            emissions = self.with_keyed(panorama, emissions);
        }
        emissions.retain(|each| each.pulse.is_some() || each.width < widest);
        for emission in &emissions {
            let is_owned = self.entries.iter().any(|known| known.owns(emission));
            if is_owned && emission.kind == Kind::Plain {
                continue;
            }
            let Some(index) = self.enter(emission) else {
                continue;
            };
            let entry = &mut self.entries[index];
            entry.update(emission);
            if emission.pulse.is_none() || !entry.is_worth_hearing() {
                continue;
            }
            entry.symbols_heard += emission.symbols();
            if let Some(identity) = self.candidates.identify(samples, emission) {
                entry.windows_with_frames += 1;
                entry.identity = Some(identity);
            } else if let Some(strangers) = &self.strangers
                && entry.may_be_a_stranger()
            {
                entry.windows_for_strangers += 1;
                let heard = strangers.identify(samples, emission);
                entry.stranger = heard.filter(|identity| identity.is_checked);
            }
        }
    }
}

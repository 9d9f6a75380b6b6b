//! One signal that a search has seen, what has been heard of it, and what other bands may be parts of it.

use super::identify::{Candidates, Identity};
use crate::Complex32;
use crate::dsp::survey::{Emission, Kind};
use crate::dsp::{IMAGE_SHARE, wrap};
use crate::phy::Modulation;

/// Measurements of a steady signal's power differ by less than this ratio. Beyond it, one window held more of a burst.
const SAME_POWER: f64 = 1.3;
/// After so many symbols with no frame, a signal is listened to in only one window of so many.
const SYMBOLS_BEFORE_BACKOFF: f64 = 1e6;
const BACKOFF_WINDOWS: u32 = 8;
/// The windows with an unchecked frame that rule out chance.
const SURE_WINDOWS: u32 = 3;
/// The most windows in which a signal is tried for the formats that the settings rule out.
const STRANGER_WINDOWS: u32 = 6;
/// A signal's sidelobes lie within this many of its widths.
const SIDELOBE_REACH: f64 = 3.0;
/// An image has its signal's symbol rate, to within this share.
const IMAGE_RATE_ERROR: f64 = 1e-3;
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
    pub windows: u32,
    windows_with_frames: u32,
    symbols_heard: f64,
}

impl Entry {
    pub fn new(emission: &Emission) -> Self {
        Self {
            emission: *emission,
            identity: None,
            stranger: None,
            windows_for_strangers: 0,
            windows: 0,
            windows_with_frames: 0,
            symbols_heard: 0.0,
        }
    }

    fn is_checked(&self) -> bool {
        self.identity.as_ref().is_some_and(|known| known.is_checked)
    }

    pub fn is_keyed(&self) -> bool {
        self.emission.kind != Kind::Plain
    }

    /// Whether its format is beyond doubt.
    pub fn is_identified(&self) -> bool {
        self.is_checked() || self.windows_with_frames >= SURE_WINDOWS
    }

    /// Its format, unless no frame has passed a check and so few were heard that they may be chance.
    pub fn likely_identity(&self) -> Option<&Identity> {
        let is_usual = 2 * self.windows_with_frames >= self.windows;
        if self.is_identified() || is_usual {
            return self.identity.as_ref();
        }
        None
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
    pub fn is_rate_sure(&self) -> bool {
        self.identity.is_some() || self.stranger.is_some() || self.emission.is_shaped()
    }

    pub fn matches(&self, other: &Emission) -> bool {
        let known = &self.emission;
        let are_unrated = known.pulse.is_none() && other.pulse.is_none();
        known.is_same(other) || (are_unrated && known.overlaps(other))
    }

    /// Keeps the measurement from the longest window that the signal filled.
    pub fn update(&mut self, new: &Emission) {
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

    /// Lets the formats listen to it as it is in one window, if that is worth while.
    pub fn hear(
        &mut self,
        samples: &[Complex32],
        emission: &Emission,
        candidates: &Candidates,
        strangers: Option<&Candidates>,
    ) {
        if emission.pulse.is_none() || !self.is_worth_hearing() {
            return;
        }
        self.symbols_heard += emission.symbols();
        if let Some(identity) = candidates.identify(samples, emission) {
            self.windows_with_frames += 1;
            self.identity = Some(identity);
        } else if let Some(strangers) = strangers
            && self.may_be_a_stranger()
        {
            self.windows_for_strangers += 1;
            let heard = strangers.identify(samples, emission);
            self.stranger = heard.filter(|identity| identity.is_checked);
        }
    }

    /// Whether a band is this signal, whose frames are of a format that is never sent as OQPSK, GMSK or FSK.
    pub fn rules_out_keying(&self, band: &Emission) -> bool {
        let is_linear = |known: &Identity| known.is_checked && !known.may_be_keyed;
        self.identity.as_ref().is_some_and(is_linear) && self.emission.overlaps(band)
    }

    /// Whether its frames bear out the rate of a signal whose spectrum may not, as under an echo.
    pub fn vouches_for(&self, signal: &Emission) -> bool {
        self.rules_out_keying(signal) && self.emission.is_same(signal)
    }

    /// Whether there is nothing to gain by probing a band, which is this signal or one of its sidelobes.
    pub fn explains(&self, band: &Emission) -> bool {
        if !self.emission.overlaps(band) {
            return self.is_keyed() && self.emission.covers(band);
        }
        self.is_checked() || (self.is_keyed() && self.symbols_heard >= SYMBOLS_BEFORE_BACKOFF)
    }

    /// Whether frames have shown this to be a keyed signal, and the band is a part of it.
    pub fn owns(&self, band: &Emission) -> bool {
        let has_frames = self.identity.is_some() || self.stranger.is_some();
        self.is_keyed() && has_frames && self.emission.covers(band)
    }

    /// Whether this is a keyed signal, and the band too narrow a part of it to have a rate of its own.
    pub fn has_ripple(&self, band: &Emission) -> bool {
        let own = &self.emission;
        let is_narrow = band.width < RIPPLE_WIDTH * own.width;
        self.is_keyed() && is_narrow && own.overlaps(band) && own.covers(band)
    }

    /// Whether a less sure or weaker entry is only a part or a product of this one.
    pub fn accounts_for(&self, other: &Self) -> bool {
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
    pub fn is_lobe_of(&self, other: &Self, share: f64) -> bool {
        let [lobe, main] = [&self.emission, &other.emission];
        let is_near = wrap(lobe.centre - main.centre).abs() < SIDELOBE_REACH * main.span();
        let is_lower = lobe.power / lobe.span() < share * main.power / main.span();
        is_near && is_lower && self.identity.is_none()
    }
}

//! Takes the bursts, the echoes and the carrier out of one frame.

use super::FrameInfo;
use super::fading::FadingTracker;
use super::layout::{self, Axes, MAX_FRAME, PERIOD, PREAMBLE};
use super::moving_echoes::{Carrier, MovingEchoes, Payload};
use super::observations::Frame;
use super::one_axis::excess_noise;
use super::pilots::PilotTracker;
use super::preamble::{Acquirer, Preamble, unit_scale};
use crate::Complex32;
use crate::coding::Scheme;
use crate::dsp::blanker::{Blanker, USUAL_PEAKS, erase_again, is_suspect, present};
use crate::dsp::equaliser::{AFTER, BEFORE, Equaliser, Powers};

/// The fewest symbols of a preamble that the equaliser learns from.
const LEAST_TRAINING: usize = 150;
/// Nor does it learn from a spread frame's preamble that has less than this share of the frame's power.
const FADED_PREAMBLE: f32 = 0.25;
/// A frame too short to show a break bears out its header if its pilots have this share of a weak signal's MER.
const LEAST_MER_SHARE: f32 = 0.5;
/// The least ratio of signal to noise that is reported of a spread frame: −20 dB.
const LEAST_SNR: f32 = 0.01;
/// With this allowance, under one frame in 10⁵ of Gaussian symbols looks as if a burst had hit it.
const GAUSSIAN_PEAKINESS: f32 = 1.6;

/// Keeps the peaks of a nearly Gaussian signal from being taken for bursts. On one axis they have twice the energy.
fn peakiness(scheme: &Scheme, axes: Axes) -> f32 {
    if !scheme.structure().is_nearly_gaussian() {
        return USUAL_PEAKS;
    }
    GAUSSIAN_PEAKINESS * 2.0 / axes.values_per_symbol() as f32
}

pub struct Restorer {
    /// Whether bursts are erased, and not only counted.
    erases: bool,
    blanker: Blanker,
    blanked: Vec<Complex32>,
    pub equaliser: Equaliser,
    equalised: Vec<Complex32>,
    /// These three are of the last preamble that was fit to measure. The noise is at the symbols' own level.
    powers: Powers,
    noise: Option<f32>,
    excess_noise_on_i: f32,
    moving_echoes: MovingEchoes,
    carrier: PilotTracker,
    fading: FadingTracker,
    /// Whether the last frame went to `fading`.
    is_spread: bool,
}

/// Reads a preamble again, now that a burst has been erased from it.
fn read_again(acquirer: &mut Acquirer, symbols: &[Complex32], preamble: &mut Preamble) {
    let known = acquirer.known;
    match acquirer.read(symbols, Some(preamble.header)) {
        Some(again) if again.header == preamble.header => *preamble = again,
        _ => {
            acquirer.known = known;
            preamble.is_read = false;
            preamble.scale = unit_scale(symbols);
        }
    }
}

impl Restorer {
    pub fn new(erases: bool) -> Self {
        let padded = BEFORE + MAX_FRAME + AFTER;
        Self {
            erases,
            blanker: Blanker::new(padded),
            blanked: Vec::with_capacity(padded),
            equaliser: Equaliser::new(PREAMBLE),
            equalised: bytemuck::zeroed_vec(MAX_FRAME),
            powers: Powers {
                signal: 0.5,
                noise: 0.5,
            },
            noise: None,
            excess_noise_on_i: 0.0,
            moving_echoes: MovingEchoes::new(),
            carrier: PilotTracker::default(),
            fading: FadingTracker::default(),
            is_spread: false,
        }
    }

    /// The signal's share of the power in the last frame.
    pub fn signal_share(&self) -> f32 {
        self.powers.signal / (self.powers.signal + self.powers.noise)
    }

    /// A copy of the symbols with their bursts erased, if they have any. `level` is their usual power, if that is known.
    pub fn without_bursts(
        &mut self,
        symbols: &[Complex32],
        level: Option<f32>,
    ) -> Option<&[Complex32]> {
        if !self.erases || (level.is_none() && !is_suspect(symbols, USUAL_PEAKS)) {
            return None;
        }
        self.blanked.clear();
        self.blanked.extend_from_slice(symbols);
        if self.blanker.erase(&mut self.blanked, level, USUAL_PEAKS) == 0 {
            return None;
        }
        Some(&self.blanked)
    }

    /// Fills `blanked`, if the frame may have bursts, and counts them.
    fn find_bursts(&mut self, padded: &[Complex32], scheme: &Scheme, info: &mut FrameInfo) {
        let peakiness = peakiness(scheme, info.header.axes());
        let frame = BEFORE..padded.len() - AFTER;
        if !is_suspect(&padded[frame.clone()], peakiness) {
            return;
        }
        self.blanked.clear();
        self.blanked.extend_from_slice(padded);
        info.hit = self
            .blanker
            .erase(&mut self.blanked[frame], None, peakiness) as u32;
        if self.erases {
            info.erased = info.hit;
        }
    }

    /// Writes the payload of the frame in `padded`, which has the symbols that the equaliser needs around it. The acquirer
    /// has just read its preamble.
    pub fn restore(
        &mut self,
        padded: &[Complex32],
        preamble: &mut Preamble,
        acquirer: &mut Acquirer,
        payload: &mut Payload<'_>,
    ) -> FrameInfo {
        let length = layout::frame_symbols(payload.symbols.len());
        let mut info = FrameInfo {
            header: preamble.header,
            symbols: length as u32,
            payload_symbols: payload.symbols.len() as u32,
            ..FrameInfo::default()
        };
        self.find_bursts(padded, payload.scheme, &mut info);
        let padded = match info.erased {
            0 => padded,
            _ => &self.blanked,
        };
        let symbols = &padded[BEFORE..][..length];
        let usable = present(&symbols[..PREAMBLE]);
        if info.erased > 0 && usable < PREAMBLE && preamble.is_read {
            read_again(acquirer, symbols, preamble);
        }
        self.is_spread =
            preamble.header.is_spread() && FadingTracker::can_follow(payload.symbols.len());
        let preamble_scale = preamble.scale;
        if self.is_spread {
            preamble.scale = unit_scale(symbols);
        }
        let has_faded = preamble.scale.powi(2) < FADED_PREAMBLE * preamble_scale.powi(2);
        if preamble.is_read && usable >= LEAST_TRAINING && (!has_faded || self.noise.is_none()) {
            self.powers = self
                .equaliser
                .train(&acquirer.received, &acquirer.known, PERIOD);
            self.noise = Some(self.powers.noise / preamble_scale.powi(2));
            self.excess_noise_on_i = match preamble.header.axes() {
                Axes::I => excess_noise(&acquirer.received, &acquirer.known),
                Axes::Iq => 0.0,
            };
        }
        info.excess_noise_on_i = self.excess_noise_on_i.into();
        info.snr = self.powers.signal / self.powers.noise;
        info.preamble_power = preamble.scale.powi(-2);
        if self.is_spread
            && let Some(noise) = self.noise
        {
            // The preamble catches only one moment of the fading, so the signal is the rest of the whole frame's power.
            info.snr = (info.preamble_power / noise - 1.0).max(LEAST_SNR);
        }

        let mut frame = Frame {
            symbols,
            preamble,
            known: &acquirer.known,
            payload_symbols: payload.symbols.len(),
        };
        let equalised = &mut self.equalised[..length];
        let carrier: &mut dyn Carrier = if self.is_spread {
            &mut self.fading
        } else {
            &mut self.carrier
        };
        if self.moving_echoes.are_possible(&self.equaliser, length) {
            let floor = (1.0 + self.equaliser.echo_power()) / info.snr;
            let room = (padded, floor, equalised);
            self.moving_echoes
                .recover(&frame, room, carrier, &mut info, payload);
            return info;
        }
        if self.equaliser.is_active() {
            self.equaliser.apply(padded, preamble.frequency, equalised);
            if info.erased > 0 {
                erase_again(equalised, symbols);
            }
            frame.symbols = equalised;
            info.flags |= FrameInfo::EQUALISED;
        }
        carrier.recover(&frame, &mut info, payload);
        if self.is_spread && self.noise.is_none() {
            info.snr = info.mer;
        }
        info
    }

    /// The carrier's frequency at the end of the last frame, whose preamble this is.
    pub fn last_frequency(&self, preamble: &Preamble) -> f64 {
        if self.is_spread {
            return self.fading.last_frequency(preamble);
        }
        self.carrier.last_frequency(preamble)
    }

    /// Whether the pilots of the last frame show that it was where its header was taken to be.
    pub fn bears_out(&self, info: &FrameInfo) -> bool {
        if self.is_spread {
            return self.fading.saw_pilots();
        }
        !info.has(FrameInfo::BROKEN) && info.mer > LEAST_MER_SHARE * info.snr.min(1.0)
    }
}

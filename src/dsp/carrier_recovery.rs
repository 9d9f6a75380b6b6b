//! Carrier recovery without pilots, by the Mth-power method.
//!
//! The symbols of a window are levelled and raised to the constellation's order ([`PowerLaw`]), which leaves a tone. Its
//! frequency is found in an averaged spectrum, its drift by a search over chirps, and its phase by a smoother whose span
//! suits the phase noise. The phase divided by M is the carrier's, to within a turn of 1/M. Windows overlap, and each is
//! turned to agree with the last, so that ambiguity stays the same from one to the next. There is no loop, so a burst
//! is recovered from its first symbol. The offset must be under 1/(2M) of the symbol rate.

use super::carrier::ChirpSearch;
use super::mixer::{Mixer, ramp};
use super::power_law::PowerLaw;
use super::smoother::{Observation, Smoother};
use super::{Symbols, Transform, copy, peak, power, wrap};
use crate::coding::{Axes, Constellation, Labelling, Scheme, Shape};
use crate::simd::Level;
use crate::stage::{CarrierEstimate, Input, Output, Progress, Stage, Tag};
use crate::{Complex32, Result};
use std::f64::consts::TAU;
use std::ops::Range;

/// Symbols passed on per step, and seen on each side of them.
const HOP: usize = 2304;
const MARGIN: usize = 1152;
const WINDOW: usize = HOP + 2 * MARGIN;
/// Symbols per observation of the tone.
const RUN: usize = 16;
/// Symbols per spectrum of the tone.
const SEGMENT: usize = 512;
/// Symbols worked out twice, to join one step's phase to the next.
const JOIN: usize = 64;
/// The part of a window that is given or joined, and so has the carrier taken out.
const USED: Range<usize> = MARGIN..MARGIN + HOP + JOIN;
/// Symbols that share a gain, and the stretches on each side that give their power and their DC offset.
const STRETCH: usize = 64;
const POWER_REACH: usize = 1;
const DC_REACH: usize = 4;
/// A stretch with less than this share of the strongest one's power lies outside the burst.
const ACTIVE_SHARE: f32 = 0.25;
/// The least share of the power that is taken to be signal.
const LEAST_SIGNAL_SHARE: f32 = 0.4;
/// Clean BPSK has its second and fourth powers' tones at full height, and QPSK has no second. This ratio parts them.
const BPSK_TONE_RATIO: f32 = 0.7;
/// The height of the greatest peak of noise in a whole window, but for once in some 10⁵ times.
const LEAST_TONE_HEIGHT: f32 = 0.0095;
/// How far the search over chirps reaches, in frequency and in drift.
const SEARCHED_FREQUENCIES: i32 = 15;
const SEARCHED_DRIFTS: i32 = 30;

/// What the symbols are known to be.
#[derive(Clone, Copy, Debug)]
#[expect(clippy::large_enum_variant, reason = "a stage holds only one")]
pub enum CarrierModel {
    Known(PowerLaw),
    BpskOrQpsk,
    /// Real 2-PAM with no carrier, which only needs levelling.
    Baseband,
}

impl CarrierModel {
    pub const BPSK: Self = Self::Known(PowerLaw::BPSK);
    pub const QPSK: Self = Self::Known(PowerLaw::QPSK);
}

/// A tone's frequency in cycles per symbol, and its share of the power.
#[derive(Clone, Copy)]
struct Tone {
    frequency: f64,
    height: f32,
}

/// Blind carrier recovery: one sample per symbol in, at any level, and the constellation at unit energy out.
///
/// The output may be turned by any angle that leaves the constellation as it is, and carries [`Tag::Carrier`].
pub struct CarrierRecovery {
    modulation: CarrierModel,
    symbols: Symbols,
    position: i64,
    end: Option<i64>,
    /// The window at unit power, and raised.
    levelled: Vec<Complex32>,
    raised: Vec<Complex32>,
    transform: Transform,
    mixer: Mixer,
    observations: Vec<Observation>,
    search: ChirpSearch,
    smoother: Smoother,
    corrected: Vec<Complex32>,
    join: [Complex32; JOIN],
    /// Whether the last window that had a tone was BPSK, where the model leaves that open.
    was_bpsk: Option<bool>,
}

/// The complex symbols that a constellation gives, at unit mean energy.
fn symbol_points(constellation: &Constellation, axes: Axes) -> Vec<Complex32> {
    let mut points = constellation.points.clone();
    if constellation.dimensions == 1 && axes == Axes::Iq {
        points.clear();
        for i in &constellation.points {
            points.extend(
                constellation
                    .points
                    .iter()
                    .map(|q| Complex32::new(i.re, q.re)),
            );
        }
    }
    let scale = power(&points).sqrt().recip();
    points.iter().map(|point| point * scale).collect()
}

/// The stretches of a window that lie within `reach` of the one at `index`.
fn around(window: &[Complex32], index: usize, reach: usize) -> &[Complex32] {
    let start = index.saturating_sub(reach) * STRETCH;
    let end = (index + reach + 1) * STRETCH;
    &window[start..end.min(window.len())]
}

fn mean(values: &[Complex32]) -> Complex32 {
    values.iter().sum::<Complex32>() / values.len() as f32
}

/// The power of the signal without its noise, from the second and fourth moments (Pauluzzi and Beaulieu, 2000).
fn signal_power(window: &[Complex32], kurtosis: f32) -> f32 {
    const NOISE_KURTOSIS: f32 = 2.0;
    let strongest = window
        .chunks(STRETCH)
        .map(power)
        .fold(f32::MIN_POSITIVE, f32::max);
    let mut count = 0.0;
    let mut second = 0.0;
    let mut fourth = 0.0;
    for stretch in window.chunks(STRETCH) {
        if power(stretch) < ACTIVE_SHARE * strongest {
            continue;
        }
        for symbol in stretch {
            let energy = symbol.norm_sqr() / strongest;
            count += 1.0;
            second += energy;
            fourth += energy * energy;
        }
    }
    if second == 0.0 {
        return strongest;
    }
    let measured_kurtosis = fourth * count / (second * second);
    let squared_share = (NOISE_KURTOSIS - measured_kurtosis) / (NOISE_KURTOSIS - kurtosis);
    let share = squared_share.max(0.0).sqrt().max(LEAST_SIGNAL_SHARE);
    share * strongest * second / count
}

impl CarrierRecovery {
    pub(crate) const MAX_OUTPUT: usize = HOP;

    /// For a constellation of the catalogue, such as `psk4` or `qam16`. `axes` says how PAM is sent.
    pub fn new(constellation: &str, axes: Axes) -> Result<Self> {
        let points = Constellation::new(Shape::parse(constellation)?, Labelling::Gray);
        Self::for_points(&points, constellation, axes)
    }

    /// For a scheme's own points, which for V.32 and for a code file may be none of the catalogue's.
    pub fn for_scheme(scheme: &Scheme, axes: Axes) -> Result<Self> {
        Self::for_points(scheme.constellation(), scheme.name(), axes)
    }

    fn for_points(points: &Constellation, name: &str, axes: Axes) -> Result<Self> {
        require!(
            axes == Axes::Iq || points.dimensions == 1,
            "{name} needs both axes; use iq, or a PAM constellation"
        );
        let law = PowerLaw::of(&symbol_points(points, axes)).ok_or_else(|| {
            invalid!("{name} has no symmetry to recover a carrier from; use frames with pilots")
        })?;
        Ok(Self::of(CarrierModel::Known(law)))
    }

    pub(crate) fn of(modulation: CarrierModel) -> Self {
        let window = || vec![Complex32::ZERO; WINDOW];
        Self {
            modulation,
            symbols: Symbols::new(WINDOW, MARGIN),
            position: 0,
            end: None,
            levelled: window(),
            raised: window(),
            transform: Transform::new(2 * SEGMENT),
            mixer: Mixer::new(0.0),
            observations: Vec::with_capacity(WINDOW / RUN),
            search: ChirpSearch::new(WINDOW / RUN),
            smoother: Smoother::new(WINDOW / RUN),
            corrected: window(),
            join: [Complex32::ZERO; JOIN],
            was_bpsk: None,
        }
    }

    /// The last step's symbols.
    pub(crate) fn recovered(&self) -> &[Complex32] {
        let window = match self.modulation {
            CarrierModel::Baseband => &self.levelled,
            _ => &self.corrected,
        };
        &window[MARGIN..][..HOP]
    }

    /// Brings the window to unit power.
    #[inline(always)]
    fn level(&mut self) {
        let window = self
            .symbols
            .history
            .get(self.position - MARGIN as i64, WINDOW);
        // Where the amplitude carries data, only the whole window measures it well enough.
        if let CarrierModel::Known(PowerLaw {
            kurtosis: Some(kurtosis),
            ..
        }) = self.modulation
        {
            let scale = signal_power(window, kurtosis).sqrt().recip();
            for (levelled, symbol) in self.levelled.iter_mut().zip(window) {
                *levelled = symbol * scale;
            }
            return;
        }
        // Bursts come and go, so the level, and a baseband signal's offset, are taken from the near neighbourhood.
        for (index, levelled) in self.levelled.chunks_mut(STRETCH).enumerate() {
            let near = around(window, index, POWER_REACH);
            let total = power(near);
            let mut dc = Complex32::ZERO;
            let mut varying = total;
            if matches!(self.modulation, CarrierModel::Baseband) {
                dc = mean(around(window, index, DC_REACH));
                varying = (total - mean(near).norm_sqr()).max(1e-6 * total);
            }
            let scale = varying.max(1e-30).sqrt().recip();
            for (levelled, symbol) in levelled.iter_mut().zip(around(window, index, 0)) {
                *levelled = (symbol - dc) * scale;
            }
        }
    }

    /// Raises the window, and finds the tone in it.
    fn tone(&mut self, law: PowerLaw) -> Tone {
        law.raise(&self.levelled, &mut self.raised);
        let mut powers = [0f32; 2 * SEGMENT];
        for segment in self.raised.chunks(SEGMENT) {
            let bins = self.transform.of_slice(segment);
            dispatch!(Level::best(), |_| {
                for (power, bin) in powers.iter_mut().zip(bins) {
                    *power += bin.norm_sqr();
                }
            });
        }
        let with_neighbours = |bin: isize| -> f32 {
            (bin - 1..bin + 2)
                .map(|bin| powers[bin as usize % powers.len()])
                .sum()
        };
        let (bin, height) = peak(powers.len(), with_neighbours);
        Tone {
            frequency: wrap(bin / powers.len() as f64),
            height: height / powers.iter().sum::<f32>().max(1e-30),
        }
    }

    /// Tells BPSK from QPSK, and leaves the window raised by the law of the one that it is.
    fn bpsk_or_qpsk(&mut self) -> (PowerLaw, Tone) {
        let fourth = self.tone(PowerLaw::QPSK);
        let second = self.tone(PowerLaw::BPSK);
        let seems_bpsk = second.height >= BPSK_TONE_RATIO * fourth.height;
        // The tone of weak QPSK is hardly above the noise, so only a clear one may change the choice.
        if second.height > LEAST_TONE_HEIGHT {
            self.was_bpsk = Some(seems_bpsk);
        } else if fourth.height > LEAST_TONE_HEIGHT {
            self.was_bpsk = Some(false);
        }
        if self.was_bpsk.unwrap_or(seems_bpsk) {
            return (PowerLaw::BPSK, second);
        }
        PowerLaw::QPSK.raise(&self.levelled, &mut self.raised);
        (PowerLaw::QPSK, fourth)
    }

    /// Follows the tone through the raised window, and takes the carrier out. Returns its frequency at the middle.
    fn derotate(&mut self, order: f64, coarse: f64) -> f64 {
        self.mixer.restart(-coarse, 0.0).mix(&mut self.raised);
        self.observations.clear();
        for run in self.raised.chunks(RUN) {
            self.observations.push(Observation {
                sum: mean(run),
                weight: 1.0,
            });
        }
        let track = self
            .search
            .search(&self.observations, SEARCHED_FREQUENCIES, SEARCHED_DRIFTS);
        let chirp = self.search.remove(track, &mut self.observations);
        self.smoother.smooth(&self.observations);

        // The carrier's phase is known at the middle of each run, and is interpolated from one to the next.
        let mut unwrapped = 0.0;
        let mut previous = 0.0;
        let last_run = USED.end / RUN;
        for (run, gain) in self.smoother.gains[..=last_run].iter().enumerate() {
            unwrapped += wrap(f64::from(gain.arg()) / TAU - unwrapped);
            let middle = (run * RUN) as f64 + (RUN - 1) as f64 / 2.0;
            let phase = (unwrapped + chirp.phase(run as f64) + coarse * middle) / order;
            if run >= USED.start / RUN {
                let slope = (phase - previous) / RUN as f64;
                let turns = [-wrap(previous + slope / 2.0) as f32, -slope as f32];
                let unit_gain = [Complex32::ONE, Complex32::ZERO];
                let start = run * RUN - RUN / 2;
                let input = &self.levelled[start..][..RUN];
                let output = &mut self.corrected[start..][..RUN];
                dispatch!(Level::best(), |s| ramp(s, input, unit_gain, turns, output));
            }
            previous = phase;
        }
        let fine = chirp.frequency_at((WINDOW / RUN / 2) as f64) / RUN as f64;
        (coarse + fine) / order
    }

    /// Turns the window by the multiple of 1/M that makes it agree with the last.
    fn join_to_last(&mut self, order: f32) {
        let mut agreement = Complex32::ZERO;
        for (before, now) in self.join.iter().zip(&self.corrected[MARGIN..]) {
            agreement += before * now.conj();
        }
        let step = TAU as f32 / order;
        let turn = Complex32::cis((agreement.arg() / step).round() * step);
        dispatch!(Level::best(), |_| {
            for symbol in &mut self.corrected[USED] {
                *symbol *= turn;
            }
        });
        self.join
            .copy_from_slice(&self.corrected[MARGIN + HOP..][..JOIN]);
    }

    /// Recovers the window. Returns the order, and the carrier's frequency in the history.
    fn recover(&mut self) -> (u32, f64) {
        self.symbols.recentre();
        dispatch!(Level::best(), |_| self.level());
        let (law, tone) = match self.modulation {
            CarrierModel::Baseband => return (PowerLaw::BPSK.order, 0.0),
            CarrierModel::BpskOrQpsk => self.bpsk_or_qpsk(),
            CarrierModel::Known(law) => (law, self.tone(law)),
        };
        let frequency = self.derotate(law.order.into(), tone.frequency);
        self.join_to_last(law.order as f32);
        (law.order, frequency)
    }
}

impl Stage for CarrierRecovery {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        Symbols::MAX_INPUT
    }

    fn max_output(&self) -> usize {
        HOP
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        mut output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let needed = self.position + (HOP + MARGIN) as i64;
        if self.symbols.history.end() < needed {
            if let Some(consumed) = self.symbols.take(&input, needed) {
                return Some(Progress::took(consumed));
            }
            if !input.is_last() {
                return None;
            }
            self.end.get_or_insert(self.symbols.history.end());
            self.symbols.history.pad_to(needed);
        }
        let symbols = match self.end {
            Some(end) if end <= self.position => return None,
            Some(end) => HOP.min((end - self.position) as usize),
            None => HOP,
        };
        let (symmetry, frequency) = self.recover();
        copy(&self.recovered()[..symbols], &mut output.items[..symbols]);
        let time = self.symbols.timeline.time_at(self.position);
        let clock = self.symbols.timeline.clock_over(self.position, symbols);
        let powers = self
            .symbols
            .timeline
            .take_power(self.position + HOP as i64 - 1);
        let estimate = CarrierEstimate {
            symbols,
            time,
            clock,
            frequency: self.symbols.offset(frequency),
            mean_power: power(self.symbols.history.get(self.position, symbols)),
            least_power: powers.weakest,
            most_power: powers.strongest,
            symmetry,
            snr: None,
        };
        output.tag(0, Tag::Carrier(estimate));
        self.position += HOP as i64;
        self.symbols
            .history
            .forget_before(self.position - MARGIN as i64);
        Some(Progress::gave(symbols))
    }

    fn next_burst(&mut self) {
        self.symbols.clear();
        self.position = 0;
        self.end = None;
        self.join.fill(Complex32::ZERO);
    }
}

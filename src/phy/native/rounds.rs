//! Decodes one frame. Under phase noise or echoes, that takes more than one round.
//!
//! Pilots alone follow the carrier well only when they can be averaged over a long span. Where the span is short, or the
//! equaliser is at work, the decoder's most likely labels serve as further pilots, and the frame is decoded again with
//! the carrier that they give. After an equaliser the noise is coloured, so the last round learns a whitening filter and
//! decodes through it by per-survivor processing.

use super::layout::MAX_PAYLOAD;
use super::transmit::map_labels;
use super::{Axes, FrameInfo, SymbolFrame};
use crate::Complex32;
use crate::coding::{Decode, Increment, Received, Scheme, Whitening};
use crate::dsp::{PIECE, Refiner, floats, learn_whitening};
use crate::simd::Level;

/// The losses to the pilots' noise, in decibels, beyond which each further round pays.
const LOSS_FOR_ROUND_DB: [f32; 3] = [0.03, 0.12, 0.3];
/// How many deviations of the pilots' phase error the decoder is also tried at, each way.
const TRIAL_DEVIATIONS: f32 = 1.5;
/// The signal-to-error ratio that is assumed of a frame that has not been through frame sync.
const UNMEASURED_MER: f32 = 10.0;

pub struct Workspace {
    refiner: Refiner,
    /// What was most likely sent, as labels and as symbols, and the symbols refined by it.
    labels: Vec<u8>,
    sent: Vec<Complex32>,
    refined: Vec<Complex32>,
    reals: Vec<f32>,
    /// Of each real value.
    weights: Vec<f32>,
    whitening: Vec<Whitening>,
}

/// One frame on its way through the decoder.
pub struct Job<'a> {
    info: &'a FrameInfo,
    scheme: &'a Scheme,
    received: &'a [Complex32],
    /// Of each symbol, unless all are alike.
    weights: Option<&'a [f32]>,
    increments: &'a [Increment<'a>],
}

impl Job<'_> {
    fn axes(&self) -> Axes {
        self.info.header.axes()
    }

    fn bytes(&self) -> usize {
        self.info.header.bytes.into()
    }

    pub fn labels(&self) -> usize {
        self.scheme.code().labels(self.bytes())
    }

    /// The mean energy of the symbols, at the scale that decoders work in.
    fn energy(&self) -> f32 {
        self.axes().scale(self.scheme).powi(-2)
    }

    /// The scheme's values in `symbols`; `reals` holds them if they have to be picked out.
    fn values<'a>(&self, symbols: &'a [Complex32], reals: &'a mut [f32]) -> &'a [f32] {
        let count = self.scheme.values(self.bytes());
        if self.axes() == Axes::Iq {
            return &floats(symbols)[..count];
        }
        for (value, symbol) in reals.iter_mut().zip(symbols) {
            *value = symbol.re;
        }
        &reals[..count]
    }

    fn weigh_values(&self, of_values: &mut [f32]) {
        let Some(of_symbols) = self.weights else {
            of_values.fill(1.0);
            return;
        };
        if self.info.has(FrameInfo::WEIGHTED_BY_AXIS) {
            of_values.copy_from_slice(&of_symbols[..of_values.len()]);
            return;
        }
        let symbols = of_values.chunks_mut(self.axes().values_per_symbol());
        for (values, &weight) in symbols.zip(of_symbols) {
            values.fill(weight);
        }
    }

    fn map(&self, labels: &[u8], reals: &mut [f32], symbols: &mut [Complex32]) {
        map_labels(
            self.scheme.constellation(),
            labels,
            (self.axes(), 1.0),
            reals,
            symbols,
        );
    }

    /// Smoothing over s pilots costs about 1/s dB. A ring of many points feels only phase, and so feels it twice as much.
    pub fn rounds(&self) -> usize {
        let is_short = self.received.len() < Refiner::LEAST_SYMBOLS;
        if is_short || self.info.span == 0.0 || self.weights.is_some() {
            return 0;
        }
        let constellation = self.scheme.constellation();
        let is_on_circle = |point: &Complex32| (point.norm_sqr() - 1.0).abs() < 1e-3;
        let is_ring = constellation.bits() > 2 && constellation.points.iter().all(is_on_circle);
        let loss_db = if is_ring { 2.0 } else { 1.0 } / self.info.span;
        let for_carrier = LOSS_FOR_ROUND_DB
            .iter()
            .filter(|&&limit| loss_db > limit)
            .count();
        let for_echoes = usize::from(self.info.has(FrameInfo::EQUALISED));
        for_carrier.max(for_echoes)
    }
}

impl Workspace {
    pub fn new() -> Self {
        Self {
            refiner: Refiner::new(MAX_PAYLOAD),
            labels: vec![0; 2 * MAX_PAYLOAD],
            sent: bytemuck::zeroed_vec(MAX_PAYLOAD),
            refined: bytemuck::zeroed_vec(MAX_PAYLOAD),
            reals: vec![0.0; MAX_PAYLOAD],
            weights: vec![0.0; 2 * MAX_PAYLOAD],
            whitening: Vec::with_capacity(MAX_PAYLOAD / PIECE),
        }
    }

    /// Has the next frame's carrier refined with no advice from the frames before it.
    pub fn forget_carrier(&mut self) {
        self.refiner.forget();
    }

    /// Writes the labels that a slicer gives, with no decoding.
    pub fn slice(&mut self, job: &Job<'_>, labels: &mut [u8]) {
        let values = job.values(job.received, &mut self.reals);
        job.scheme
            .constellation()
            .slice(Level::best(), values, labels);
    }

    /// A phase error large enough to derail the decoder hides itself, so this decodes a turned copy each way too.
    fn try_other_phases(&mut self, job: &Job<'_>, decoder: &mut dyn Decode) {
        let labels = &mut self.labels[..job.labels()];
        let sent = &mut self.sent[..job.received.len()];
        let turned = &mut self.refined[..job.received.len()];
        let angle = TRIAL_DEVIATIONS / (4.0 * job.info.mer * job.info.span).sqrt();
        for turn in [Complex32::cis(angle), Complex32::cis(-angle)] {
            for (turned, symbol) in turned.iter_mut().zip(job.received) {
                *turned = symbol * turn;
            }
            decoder.most_likely_labels(job.values(turned, &mut self.reals), labels);
            job.map(labels, &mut self.reals, sent);
            self.refiner.observe(job.received, sent, job.energy(), true);
        }
    }

    /// Fills `whitening` from the refined symbols and the last guess at those sent, which it uses up.
    fn learn_whitening(&mut self, job: &Job<'_>) {
        let sent = &mut self.sent[..job.received.len()];
        let refined = &self.refined[..job.received.len()];
        let mut pieces = 1;
        if job.info.has(FrameInfo::ECHOES_MOVE) {
            pieces = (refined.len() / PIECE).max(1);
        }
        let is_real = job.axes() != Axes::Iq;
        learn_whitening(refined, sent, is_real, pieces, &mut self.whitening);
    }

    /// Returns whether there are refined symbols to decode in place of those received.
    fn refine(&mut self, job: &Job<'_>, decoder: &mut dyn Decode) -> bool {
        let length = job.received.len();
        let rounds = job.rounds();
        for round in 0..rounds {
            let symbols = if round == 0 {
                job.received
            } else {
                &self.refined[..length]
            };
            let labels = &mut self.labels[..job.labels()];
            if !decoder.most_likely_labels(job.values(symbols, &mut self.reals), labels) {
                return round > 0;
            }
            let sent = &mut self.sent[..length];
            job.map(labels, &mut self.reals, sent);
            self.refiner
                .observe(job.received, sent, job.energy(), false);
            if round == 0 && rounds == LOSS_FOR_ROUND_DB.len() {
                self.try_other_phases(job, decoder);
            }
            self.refiner
                .follow_carrier(job.received, &mut self.refined[..length]);
        }
        if rounds > 0 && job.info.has(FrameInfo::EQUALISED) {
            self.learn_whitening(job);
        }
        rounds > 0
    }

    pub fn decode(&mut self, job: &Job<'_>, decoder: &mut dyn Decode, data: &mut [u8]) {
        self.whitening.clear();
        let mut symbols = job.received;
        if self.refine(job, decoder) {
            symbols = &self.refined[..job.received.len()];
        }
        let mer = if job.info.mer > 0.0 {
            job.info.mer
        } else {
            UNMEASURED_MER
        };
        let share_of_noise = 0.5 * (1.0 + job.info.excess_noise_on_i as f32);
        let variance = share_of_noise * job.energy() / mer;
        let values = job.values(symbols, &mut self.reals);
        if job.weights.is_none() && job.increments.is_empty() {
            let received = Received::new(values, variance).with_whitening(&self.whitening);
            decoder.decode_frame(received, data);
            return;
        }
        let weights = &mut self.weights[..values.len()];
        job.weigh_values(weights);
        if job.increments.is_empty() {
            decoder.decode_weighted(values, weights, variance, data);
        } else {
            let received = Received::new(values, variance).with_weights(weights);
            decoder.decode_extended(received, job.increments, data);
        }
    }
}

/// `None` if the frame is not as long as its header says.
pub fn job_for<'a>(
    frame: &'a SymbolFrame,
    scheme: &'a Scheme,
    increments: &'a [Increment<'a>],
) -> Option<Job<'a>> {
    let job = Job {
        info: &frame.head.info,
        scheme,
        received: frame.symbols(),
        weights: frame.weights(),
        increments,
    };
    let axes = job.axes();
    if !axes.fits(scheme, job.bytes())
        || job.received.len() != axes.payload_symbols(scheme, job.bytes())
    {
        return None;
    }
    Some(job)
}

//! The receiver's decoding stage, which also refines a restless carrier from the symbols it decodes.

use super::layout::{Axes, MAX_PAYLOAD};
use super::transmit::MAX_BYTE_PACKET;
use super::{FrameInfo, FrameSync, Schemes};
use crate::Complex32;
use crate::coding::{Decision, Decode, DecoderOptions, Scheme, Structure};
use crate::dsp::mixer::ramp;
use crate::dsp::smoother::{Observation, Smoother};
use crate::dsp::{floats, floats_mut};
use crate::simd::{Level, Simd};
use crate::stage::{Progress, Stage, packet};

/// Symbols per observation of the carrier.
const RUN: usize = 48;
/// One frame in this many takes its raw labels along, for the uncoded error rate.
const SAMPLING: u32 = 16;

pub struct FrameDecoder {
    decoders: Schemes<Box<dyn Decode>>,
    refiner: Refiner,
    reals: Vec<f32>,
    frames: u32,
}

struct Refiner {
    labels: Vec<u8>,
    /// The symbols most likely sent, and then the corrected ones.
    symbols: Vec<Complex32>,
    observations: Vec<Observation>,
    smoother: Smoother,
}

/// The scheme's values in `symbols`; `reals` holds them if they have to be picked out.
fn values<'a>(symbols: &'a [Complex32], axes: Axes, count: usize, reals: &'a mut [f32]) -> &'a [f32] {
    if axes == Axes::Iq {
        return &floats(symbols)[..count];
    }
    reals.iter_mut().zip(symbols).for_each(|(value, symbol)| *value = symbol.re);
    &reals[..count]
}

impl Refiner {
    /// Treats every symbol as a pilot, taking the labels as sent.
    fn correct(
        &mut self,
        scheme: &Scheme,
        axes: Axes,
        count: usize,
        received: &[Complex32],
        reals: &mut [f32],
    ) -> &[Complex32] {
        let symbols = &mut self.symbols[..received.len()];
        symbols.fill(Complex32::ZERO);
        if axes == Axes::Iq {
            scheme.constellation().map(&self.labels[..count], floats_mut(symbols));
        } else {
            scheme.constellation().map(&self.labels[..count], reals);
            symbols.iter_mut().zip(reals).for_each(|(symbol, value)| symbol.re = *value);
        }
        let unit = axes.scale(scheme).powi(2) / RUN as f32;
        self.observations.clear();
        dispatch!(Level::best(), |s| {
            for (received, sent) in received.chunks_exact(RUN).zip(symbols.chunks_exact(RUN)) {
                let [mut direct, mut crossed, mut energy] = [s.splat(0.0); 3];
                for i in (0..RUN).step_by(8) {
                    let (y, x) = (s.load(&received[i..]), s.load(&sent[i..]));
                    (direct, crossed, energy) =
                        (s.mul_add(y, x, direct), s.mul_add(s.swap(y), x, crossed), s.mul_add(x, x, energy));
                }
                let ([ii, qq], [qi, iq], [e0, e1]) = (s.csum(direct), s.csum(crossed), s.csum(energy));
                let sum = Complex32::new(((ii + qq) * unit).clamp(-1e3, 1e3), ((qi - iq) * unit).clamp(-1e3, 1e3));
                self.observations.push(Observation { sum, weight: (e0 + e1) * unit + 1e-6 });
            }
        });
        self.smoother.smooth(&self.observations);
        let gains = &self.smoother.gains;
        let inverse = |k: usize| gains[k.min(gains.len() - 1)].inv();
        dispatch!(Level::best(), |s| {
            ramp(s, &received[..RUN / 2], [inverse(0), Complex32::ZERO], [0.0; 2], &mut symbols[..RUN / 2]);
            for (k, (input, output)) in
                received[RUN / 2..].chunks(RUN).zip(symbols[RUN / 2..].chunks_mut(RUN)).enumerate()
            {
                ramp(s, input, [inverse(k), (inverse(k + 1) - inverse(k)) * (1.0 / RUN as f32)], [0.0; 2], output);
            }
        });
        symbols
    }
}

impl FrameDecoder {
    pub fn new(scheme: Option<&Scheme>, options: DecoderOptions) -> Self {
        // A scheme with no such decisions is better decoded softly than not at all.
        let build = move |scheme: &Scheme, bytes: usize| {
            [options.decision, Decision::Soft]
                .into_iter()
                .find_map(|decision| scheme.value_decoder(DecoderOptions { decision, bytes, ..options }).ok())
        };
        let refiner = Refiner {
            labels: vec![0; 2 * MAX_PAYLOAD],
            symbols: vec![Complex32::ZERO; MAX_PAYLOAD],
            observations: Vec::with_capacity(MAX_PAYLOAD / RUN),
            smoother: Smoother::new(MAX_PAYLOAD / RUN),
        };
        Self { decoders: Schemes::new(scheme, build), refiner, reals: vec![0.0; MAX_PAYLOAD], frames: 0 }
    }

    /// Writes the data, and sometimes the raw labels after it. Returns their length.
    fn decode(&mut self, info: &FrameInfo, received: &[Complex32], output: &mut [u8]) -> Option<usize> {
        let (axes, bytes) = (info.header.axes(), usize::from(info.header.bytes));
        let (scheme, decoder) = self.decoders.get(info.header.scheme)?;
        let (count, labels) = (scheme.values(bytes), scheme.code().labels(bytes));
        let worthwhile = info.has(FrameInfo::RESTLESS) && received.len() >= 16 * RUN;
        let symbols = match worthwhile
            && decoder.likeliest(values(received, axes, count, &mut self.reals), &mut self.refiner.labels[..labels])
        {
            true => self.refiner.correct(scheme, axes, labels, received, &mut self.reals),
            false => received,
        };
        let values = values(symbols, axes, count, &mut self.reals);
        let (data, raw) = output.split_at_mut(bytes);
        decoder.decode(values, 0.5 / (info.mer * axes.scale(scheme).powi(2)), data);
        self.frames = self.frames.wrapping_add(1);
        let sampled = self.frames % SAMPLING == 1 && !matches!(scheme.structure(), Structure::Lattice(_));
        if sampled {
            scheme.constellation().slice(Level::best(), values, &mut raw[..labels]);
        }
        Some(bytes + if sampled { labels } else { 0 })
    }
}

impl Stage for FrameDecoder {
    type In = Complex32;
    type Out = u8;

    fn max_input(&self) -> usize {
        FrameSync::MAX_OUTPUT
    }

    fn max_output(&self) -> usize {
        MAX_BYTE_PACKET
    }

    fn step(&mut self, input: &[Complex32], output: &mut [u8], _ended: bool) -> Option<Progress> {
        let (info, received, consumed) = packet::read::<FrameInfo, _>(input)?;
        let length =
            if info.is_frame() { self.decode(&info, received, &mut output[packet::body::<u8>()..]) } else { Some(0) };
        Some(Progress { consumed, produced: length.map_or(0, |length| packet::seal(output, &info, length)) })
    }
}

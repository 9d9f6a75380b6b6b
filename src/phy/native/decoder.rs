//! The receiver's decoding stage. Where the carrier is restless or there are echoes, it decodes more than once.

use super::layout::{Axes, MAX_PAYLOAD};
use super::transmit::MAX_BYTE_PACKET;
use super::{FrameInfo, FrameSync, Schemes};
use crate::Complex32;
use crate::coding::{Decision, Decode, DecoderOptions, Scheme, Structure};
use crate::dsp::{Refiner, floats, floats_mut, learn_whitening};
use crate::simd::Level;
use crate::stage::Progress;
use crate::stage::old::{Stage, packet};

/// One frame in this many takes its raw labels along, for the uncoded error rate.
const SAMPLING: u32 = 16;

pub struct FrameDecoder {
    /// Each with the kind of decisions that it takes.
    decoders: Schemes<(Box<dyn Decode>, Decision)>,
    decision: Decision,
    refiner: Refiner,
    /// What was most likely sent, as labels and as symbols, and the symbols refined by it.
    labels: Vec<u8>,
    sent: Vec<Complex32>,
    refined: Vec<Complex32>,
    reals: Vec<f32>,
    frames: u32,
}

/// The scheme's values in `symbols`; `reals` holds them if they have to be picked out.
fn values<'a>(
    symbols: &'a [Complex32],
    axes: Axes,
    count: usize,
    reals: &'a mut [f32],
) -> &'a [f32] {
    if axes == Axes::Iq {
        return &floats(symbols)[..count];
    }
    reals
        .iter_mut()
        .zip(symbols)
        .for_each(|(value, symbol)| *value = symbol.re);
    &reals[..count]
}

fn map(scheme: &Scheme, axes: Axes, labels: &[u8], reals: &mut [f32], symbols: &mut [Complex32]) {
    symbols.fill(Complex32::ZERO);
    if axes == Axes::Iq {
        return scheme.constellation().map(labels, floats_mut(symbols));
    }
    scheme.constellation().map(labels, reals);
    symbols
        .iter_mut()
        .zip(reals)
        .for_each(|(symbol, value)| symbol.re = *value);
}

/// Smoothing over s pilots costs about 1/s dB. A ring of many points feels only phase, and so feels it more.
fn rounds(info: &FrameInfo, scheme: &Scheme) -> usize {
    let constellation = scheme.constellation();
    let ring = constellation.bits() > 2
        && constellation
            .points
            .iter()
            .all(|point| (point.norm_sqr() - 1.0).abs() < 1e-3);
    let loss_db = if ring { 2.0 } else { 1.0 } / info.span;
    let for_carrier = [0.03, 0.12, 0.3]
        .iter()
        .filter(|&&limit| loss_db > limit)
        .count();
    for_carrier.max(info.has(FrameInfo::EQUALISED).into())
}

impl FrameDecoder {
    pub fn new(scheme: Option<&Scheme>, options: DecoderOptions) -> Self {
        // A scheme with no such decisions is better decoded softly than not at all.
        let build = move |scheme: &Scheme, bytes: usize| {
            [options.decision, Decision::Soft]
                .into_iter()
                .find_map(|decision| {
                    Some((
                        scheme
                            .value_decoder(DecoderOptions {
                                decision,
                                bytes,
                                ..options
                            })
                            .ok()?,
                        decision,
                    ))
                })
        };
        Self {
            decoders: Schemes::new(scheme, build),
            decision: options.decision,
            refiner: Refiner::new(MAX_PAYLOAD),
            labels: vec![0; 2 * MAX_PAYLOAD],
            sent: vec![Complex32::ZERO; MAX_PAYLOAD],
            refined: vec![Complex32::ZERO; MAX_PAYLOAD],
            reals: vec![0.0; MAX_PAYLOAD],
            frames: 0,
        }
    }

    /// Writes the data, and sometimes the raw labels after it. Returns their length.
    fn decode(
        &mut self,
        info: &mut FrameInfo,
        received: &[Complex32],
        output: &mut [u8],
    ) -> Option<usize> {
        let (axes, bytes) = (info.header.axes(), usize::from(info.header.bytes));
        let (scheme, (decoder, decision)) = self.decoders.get(info.header.scheme)?;
        if *decision != self.decision {
            info.flags |= FrameInfo::DECODED_SOFTLY;
        }
        let (count, energy) = (scheme.values(bytes), axes.scale(scheme).powi(-2));
        let (labels, sent, refined) = (
            &mut self.labels[..scheme.code().labels(bytes)],
            &mut self.sent[..received.len()],
            &mut self.refined[..received.len()],
        );
        let (data, raw) = output.split_at_mut(bytes);
        self.frames = self.frames.wrapping_add(1);
        let sampled =
            self.frames % SAMPLING == 1 && !matches!(scheme.structure(), Structure::Lattice(_));
        if sampled {
            scheme.constellation().slice(
                Level::best(),
                values(received, axes, count, &mut self.reals),
                &mut raw[..labels.len()],
            );
        }
        let mut symbols = received;
        let rounds = if received.len() >= Refiner::LEAST_SYMBOLS {
            rounds(info, scheme)
        } else {
            0
        };
        for round in 0..rounds {
            if !decoder.most_likely_labels(values(symbols, axes, count, &mut self.reals), labels) {
                break;
            }
            map(scheme, axes, labels, &mut self.reals, sent);
            self.refiner.observe(received, sent, energy, false);
            // A phase error large enough to derail the decoder hides itself, so try 1.5 deviations each way too.
            let turn = 1.5 / (4.0 * info.mer * info.span).sqrt();
            for turn in [turn, -turn]
                .into_iter()
                .filter(|_| round == 0 && rounds == 3)
                .map(Complex32::cis)
            {
                refined
                    .iter_mut()
                    .zip(received)
                    .for_each(|(turned, symbol)| *turned = symbol * turn);
                decoder.most_likely_labels(values(refined, axes, count, &mut self.reals), labels);
                map(scheme, axes, labels, &mut self.reals, sent);
                self.refiner.observe(received, sent, energy, true);
            }
            self.refiner.follow_carrier(received, refined);
            if info.has(FrameInfo::EQUALISED)
                && round + 1 == rounds
                && let Some(whitening) = learn_whitening(refined, sent, axes != Axes::Iq)
                && decoder.most_likely_whitened(
                    values(refined, axes, count, &mut self.reals),
                    &whitening,
                    labels,
                )
            {
                map(scheme, axes, labels, &mut self.reals, refined);
            }
            symbols = refined;
        }
        decoder.decode(
            values(symbols, axes, count, &mut self.reals),
            0.5 * energy / info.mer,
            data,
        );
        Some(bytes + if sampled { labels.len() } else { 0 })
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
        let (mut info, received, consumed) = packet::read::<FrameInfo, _>(input)?;
        let length = if info.is_frame() {
            self.decode(&mut info, received, &mut output[packet::body::<u8>()..])
        } else {
            Some(0)
        };
        Some(Progress {
            consumed,
            produced: length.map_or(0, |length| packet::seal(output, &info, length)),
        })
    }
}

//! The matched filter and feed-forward timing recovery.
//!
//! The two edges of the signal's band carry the same data, turned against each other by the timing phase (Godard,
//! 1978). Their product is summed over blocks, and a window of blocks on both sides gives each block's phase and rate.
//! There is no loop, so noise leaves nothing behind.

use super::filter::{GROUP, TapPair, filter_pairs, half_span, rrc, tap_pairs};
use super::{History, Tuning, floats, peak, wrap};
use crate::Complex32;
use crate::simd::{Level, Simd, math::cis};
use crate::stage::Progress;
use crate::stage::old::{Stage, packet};
use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

/// Blocks on each side of the window's centre.
const SIDE: usize = 15;
const WINDOW: usize = 2 * SIDE + 2;
/// Clock rates tried, and their spacing in turns per block.
const RATES: usize = 64;
const RATE_STEP: f32 = 1.0 / 112.0;
/// Matched filters per sample.
const PHASES: usize = 128;
/// Symbols that share a filter phase.
const RUN: usize = GROUP / 2;

pub struct Timing {
    /// Symbols per block: more where the band edges are narrow.
    block: usize,
    half_span: usize,
    matched: Vec<Vec<TapPair>>,
    edges: Vec<TapPair>,
    /// For each place in the window, its weight turned by each rate.
    rates: Vec<[Complex32; RATES]>,
    samples: History<Complex32>,
    /// The sample at which the stream ended.
    end: Option<i64>,
    /// Each block's band-edge product, relative to its power.
    tones: History<Complex32>,
    /// The block whose centre the output will reach next, and the symbol clock's lead at the centre before it.
    centre: i64,
    lead: f64,
    symbol: i64,
    frequency: f64,
    /// Retunings not yet reached: the sample and the frequency.
    retunings: VecDeque<(f64, f64)>,
    level: Level,
}

#[inline(always)]
fn weight(place: usize) -> f32 {
    1.0 - (place as i32 as f32 - SIDE as f32).abs() / (SIDE + 1) as f32
}

impl Timing {
    pub fn new(rolloff: f64) -> Self {
        let (block, half_span) = (
            RUN * (2.8 / rolloff).round().max(8.0) as usize,
            half_span(rolloff),
        );
        let pulse = |phase: usize, n: usize| {
            0.5 * rrc(
                (n as f64 - phase as f64 / PHASES as f64) / 2.0 - half_span as f64,
                rolloff,
            )
        };
        let edge_taps = (2.0 / rolloff).ceil().max(6.0) as usize;
        let edge = |n: usize| {
            (PI * (n as f64 + 0.5) / (2 * edge_taps) as f64).sin() / edge_taps as f64
                * if n % 4 < 2 { 1.0 } else { -1.0 }
        };
        let turned = |place: usize, rate: usize| {
            cis((SIDE as f32 - place as f32) * (rate as f32 - (RATES / 2) as f32) * RATE_STEP)
                * weight(place)
        };
        Self {
            block,
            half_span,
            matched: (0..PHASES)
                .map(|phase| tap_pairs(2 * half_span + 1, |n| pulse(phase, n)))
                .collect(),
            edges: tap_pairs(edge_taps, edge),
            rates: (0..WINDOW)
                .map(|place| std::array::from_fn(|rate| turned(place, rate)))
                .collect(),
            samples: History::new(2 * block * WINDOW + 8192, 4 * block),
            end: None,
            tones: History::new(4 * WINDOW, SIDE + 1),
            centre: -1,
            lead: 0.0,
            symbol: -(RUN as i64),
            frequency: 0.0,
            retunings: VecDeque::with_capacity(256),
            level: Level::best(),
        }
    }

    /// With E and O the filtered even and odd samples, the upper edge is E − jO and the lower E + jO.
    #[inline(always)]
    fn tone<S: Simd>(&self, s: S, samples: &[Complex32]) -> Complex32 {
        let (mut squares, mut products) = (s.splat(0.0), s.splat(0.0));
        let mut filtered = [[Complex32::ZERO; GROUP]; 2];
        for start in (0..2 * self.block).step_by(GROUP) {
            filter_pairs(s, &self.edges, &samples[start..], &mut filtered[0]);
            for i in (0..GROUP).step_by(8) {
                let pairs = s.load(&filtered[0][i..]);
                squares = s.mul_add(pairs, pairs, squares);
                products = s.mul_add(
                    pairs,
                    s.load(&floats(filtered.as_flattened())[2 * i + 2..]),
                    products,
                );
            }
        }
        let [squares, products]: [[[f32; 4]; 4]; 2] =
            [bytemuck::cast(squares), bytemuck::cast(products)];
        let sum = |lanes: [[f32; 4]; 4], first: usize| {
            lanes
                .iter()
                .map(|four| four[first] + four[first + 1])
                .sum::<f32>()
        };
        let (even, odd) = (sum(squares, 0), sum(squares, 2));
        Complex32::new(even - odd, -2.0 * sum(products, 0)) / (even + odd).max(f32::MIN_POSITIVE)
    }

    /// The symbol clock's phase at the middle of the window, and its advance per block, in turns.
    #[inline(always)]
    fn estimate<S: Simd>(&self, s: S, tones: &[Complex32]) -> (f64, f64) {
        let mut sums = [s.splat(0.0); RATES / 8];
        for (&tone, turned) in tones.iter().zip(&self.rates) {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = s.add(*sum, s.cmul(s.load(&turned[8 * i..]), s.load(&[tone; 8])));
            }
        }
        let sums: &[Complex32] = bytemuck::cast_slice(&sums);
        let mut powers = [0f32; RATES];
        powers
            .iter_mut()
            .zip(sums)
            .for_each(|(power, sum)| *power = sum.norm_sqr());
        let rate =
            (peak(RATES, |i| powers[i as usize % RATES]).0 as f32 - (RATES / 2) as f32) * RATE_STEP;
        let mut turned = [Complex32::ZERO; WINDOW];
        for (place, turned) in turned.iter_mut().enumerate() {
            *turned = cis((SIDE as f32 - place as i32 as f32) * rate) * weight(place);
        }
        let mut sum = s.splat(0.0);
        for place in (0..WINDOW).step_by(8) {
            sum = s.add(
                sum,
                s.cmul(s.load(&tones[place..]), s.load(&turned[place..])),
            );
        }
        let [re, im] = s.csum(sum);
        (f64::from(im.atan2(re)) / TAU, rate.into())
    }

    /// Filters the symbols up to the next block's centre.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, s: S, output: &mut [Complex32]) -> usize {
        let (phase, rate) = self.estimate(s, self.tones.get(self.centre - SIDE as i64, WINDOW));
        let gain = rate + wrap(phase - self.lead - rate);
        let block = self.block as f64;
        // The nominal symbol time of the last centre, and the symbol number there.
        let from = (self.centre as f64 - 0.5) * block + self.edges.len() as f64 / 2.0;
        let (first, middle, period) = (
            from + self.lead,
            (RUN - 1) as f64 / 2.0,
            block / (block + gain),
        );
        let time = |symbol: f64| 2.0 * (from + (symbol - first) * period);
        let (start, mut length) = (time(self.symbol as f64), 0);
        let body = &mut output[packet::body::<Complex32>()..];
        let mut pairs = [Complex32::ZERO; GROUP];
        while self.symbol as f64 + middle < first + block + gain {
            let position = ((time(self.symbol as f64 + middle) - 2.0 * middle) * PHASES as f64)
                .round_ties_even() as i64;
            let (sample, taps) = (
                position.div_euclid(PHASES as i64),
                &self.matched[position.rem_euclid(PHASES as i64) as usize],
            );
            filter_pairs(
                s,
                taps,
                self.samples
                    .get(sample - 2 * self.half_span as i64, GROUP + 2 * taps.len()),
                &mut pairs,
            );
            for (symbol, [even, odd]) in body[length..][..RUN]
                .iter_mut()
                .zip(pairs.as_chunks::<2>().0)
            {
                *symbol = even + odd;
            }
            length += self.end.map_or(RUN, |end| {
                ((end - sample + 1) / 2).clamp(0, RUN as i64) as usize
            });
            self.symbol += RUN as i64;
        }
        let reached = time(self.symbol as f64);
        let retuning = self
            .retunings
            .front()
            .copied()
            .filter(|(sample, _)| *sample < reached)
            .and_then(|_| self.retunings.pop_front());
        self.frequency = retuning.map_or(self.frequency, |(_, frequency)| frequency);
        let since = retuning.map_or(0.0, |(sample, _)| (sample - start) as f32 / 2.0);
        (self.centre, self.lead) = (self.centre + 1, self.lead + gain);
        self.samples
            .forget_before(reached as i64 - 2 * (self.half_span + RUN) as i64);
        self.tones.forget_before(self.centre - SIDE as i64);
        let tuning = Tuning {
            frequency: self.frequency,
            since,
            clock: (gain / block) as f32,
            time: start / 2.0,
        };
        packet::seal(output, &tuning, length)
    }
}

impl Stage for Timing {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        packet::size::<Complex32>(8192)
    }

    fn max_output(&self) -> usize {
        packet::size::<Complex32>(self.block + 3 * RUN)
    }

    fn step(
        &mut self,
        input: &[Complex32],
        output: &mut [Complex32],
        ended: bool,
    ) -> Option<Progress> {
        let block = 2 * self.block as i64;
        while self.tones.end() < self.centre + (WINDOW - SIDE) as i64 {
            let (start, span) = (
                self.tones.end() * block,
                2 * (self.block + self.edges.len()),
            );
            if self.samples.end() < start + span as i64 {
                if let Some((tuning, samples, consumed)) = packet::read::<Tuning, _>(input) {
                    if tuning.frequency
                        != self.retunings.back().map_or(self.frequency, |last| last.1)
                    {
                        self.retunings.push_back((
                            self.samples.end() as f64 + f64::from(tuning.since),
                            tuning.frequency,
                        ));
                    }
                    self.samples.extend(samples);
                    return Some(Progress {
                        consumed,
                        produced: 0,
                    });
                }
                ended.then(|| self.end.get_or_insert(self.samples.end()))?;
                self.samples.pad_to(start + span as i64);
            }
            let tone = dispatch!(self.level, |s| self.tone(s, self.samples.get(start, span)));
            self.tones.extend(&[tone]);
        }
        if self.end.is_some_and(|end| (self.centre - 1) * block > end) {
            return None;
        }
        Some(Progress {
            consumed: 0,
            produced: dispatch!(self.level, |s| self.advance(s, output)),
        })
    }
}

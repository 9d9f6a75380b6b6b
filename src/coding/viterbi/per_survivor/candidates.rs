//! What each point of the constellation would mean for one received symbol, whichever survivor takes it.
//!
//! This also sets the fixed-point formats. An error is counted in *units*, of which 64 span a few deviations of the
//! noise. Larger errors are cut short in the prediction, but not in their own cost. A cost is half a squared distance
//! in units.

use crate::coding::{Trellis, Whitening};
use crate::simd::{Row, WORDS, Words};

/// An error's byte is its whole units plus this, from 0 to 127. So on average it reads half a unit less high.
pub const ERROR_BIAS: u8 = 64;
pub const MEAN_ERROR_BIAS: f32 = ERROR_BIAS as f32 - 0.5;
/// What that many units span: so many deviations of the noise, and at least this much of the least distance.
const SPAN_DEVIATIONS: f32 = 4.5;
const LEAST_SPAN: f32 = 0.75;
/// Coordinates have so many bits below the unit. They stop at half a word's range, so that differences fit.
const FRACTION_BITS: u32 = 4;
pub const MAX_COORDINATE: f32 = (i16::MAX / 2) as f32;
/// The share of that range that the constellation may fill. The rest is for noise.
const MAX_FILL: f32 = 0.75;
/// With so many bits below the unit, [`Words::distance`] gives a cost.
const DISTANCE_BITS: u32 = 7;
/// No error costs more than one of eleven deviations, which blunts impulses.
const MAX_ERROR_COST: u16 = 12_288;
/// Nor does a point's bias, which is a few times the noise's variance unless the noise is overwhelming.
const MAX_BIAS_COST: f32 = 4096.0;
/// Keeps a cost positive whatever prediction it meets. Two errors of 63 units and predictions of −64 take off 12,287.
const COST_BIAS: u16 = 12_400;

/// A point's error and its cost, in each lane. The error has the symbol's last value in its low byte, and a complex
/// symbol's I in its high byte.
pub type Candidate<W> = [W; 2];

/// A point in every lane.
#[derive(Clone, Copy, Default)]
struct Point {
    coordinates: [Row; 2],
    /// The part of its cost that no received value changes.
    cost: Row,
}

pub struct Candidates {
    /// Each cell's members in turn.
    points: Vec<Point>,
    /// Room for a candidate from each.
    measured: Vec<Candidate<Row>>,
    least_distance: f32,
    /// The greatest magnitude of a point.
    peak: f32,
}

impl Candidates {
    pub fn new(trellis: &Trellis) -> Self {
        let constellation = &trellis.constellation;
        let count = trellis.cells.len() << trellis.member_bits();
        let magnitudes = constellation.points.iter().map(|point| point.norm());
        Self {
            points: vec![Point::default(); count],
            measured: vec![Candidate::default(); count],
            least_distance: constellation.least_distance_squared().sqrt(),
            peak: magnitudes.fold(0.0, f32::max),
        }
    }

    /// Suits the units to a frame's noise. Returns the factor from values to coordinates.
    pub fn prepare(&mut self, trellis: &Trellis, pieces: &[Whitening]) -> f32 {
        const PER_UNIT: f32 = (1 << FRACTION_BITS) as f32;
        let constellation = &trellis.constellation;
        let noise = Whitening::mean(pieces, |piece| piece.noise);
        let deviation = (noise / constellation.dimensions as f32).sqrt();
        let span = (SPAN_DEVIATIONS * deviation).max(LEAST_SPAN * self.least_distance);
        let wanted = PER_UNIT * f32::from(ERROR_BIAS) / span;
        let scale = wanted.min(MAX_FILL * MAX_COORDINATE / self.peak);
        let bias = Whitening::mean(pieces, |piece| piece.bias);
        let cost_per_energy = 0.5 * bias * (scale / PER_UNIT).powi(2);
        let in_every_lane = |value: f32| Row([value.round() as i16 as u16; WORDS]);
        for (point, &label) in self.points.iter_mut().zip(trellis.cells.iter().flatten()) {
            let place = constellation.points[usize::from(label)];
            let bias_cost = cost_per_energy * (self.peak * self.peak - place.norm_sqr());
            point.coordinates = [place.re * scale, place.im * scale].map(in_every_lane);
            point.cost = in_every_lane(f32::from(COST_BIAS) + bias_cost.min(MAX_BIAS_COST));
        }
        scale
    }

    /// `symbol` has a register of coordinates for each dimension.
    #[inline(always)]
    pub fn measure<S: Words>(&mut self, s: S, symbol: &[S::W]) -> &mut [Candidate<S::W>] {
        let room: &mut [Candidate<S::W>] = bytemuck::cast_slice_mut(&mut self.measured);
        let measured = &mut room[..self.points.len()];
        for (candidate, point) in measured.iter_mut().zip(&self.points) {
            let (first_units, mut cost) = axis_error(s, symbol[0], &point.coordinates[0]);
            let error;
            if let [_, second] = *symbol {
                let (second_units, more) = axis_error(s, second, &point.coordinates[1]);
                cost = s.saturating_add(cost, more);
                error = biased(s, s.pair_bytes(second_units, first_units));
            } else {
                let twice = biased(s, s.pair_bytes(first_units, first_units));
                error = s.shr(twice, u8::BITS);
            }
            let limited = s.min(cost, s.fill(MAX_ERROR_COST));
            *candidate = [error, s.wrapping_add(limited, s.get(&point.cost, 0))];
        }
        measured
    }
}

/// Keeps only each cell's cheapest candidate, and writes its number in the cell to `chosen`.
#[inline(always)]
pub fn keep_nearest<'a, S: Words>(
    s: S,
    candidates: &'a mut [Candidate<S::W>],
    chosen: &mut [S::W],
) -> &'a mut [Candidate<S::W>] {
    let members = candidates.len() / chosen.len();
    for (cell, chosen) in chosen.iter_mut().enumerate() {
        let [mut best_error, mut least] = candidates[cell * members];
        let mut best = s.fill(0);
        for member in 1..members {
            let [error, cost] = candidates[cell * members + member];
            best_error = s.if_less(cost, least, error, best_error);
            best = s.if_less(cost, least, s.fill(member as u16), best);
            least = s.min(cost, least);
        }
        candidates[cell] = [best_error, least];
        *chosen = best;
    }
    &mut candidates[..chosen.len()]
}

/// The error on one axis, in whole units, and its cost.
#[inline(always)]
fn axis_error<S: Words>(s: S, received: S::W, sent: &Row) -> (S::W, S::W) {
    const SHIFT: u32 = DISTANCE_BITS - FRACTION_BITS;
    let error = s.wrapping_sub(received, s.get(sent, 0));
    let size = s.min(s.abs(error), s.fill(i16::MAX as u16 >> SHIFT));
    let cost = s.distance(s.shl(size, SHIFT), s.fill(0));
    (s.shr_signed(error, FRACTION_BITS), cost)
}

/// Adds [`ERROR_BIAS`] to two bytes of seven signed bits.
#[inline(always)]
fn biased<S: Words>(s: S, bytes: S::W) -> S::W {
    let flipped = s.xor(bytes, s.fill(both_bytes(ERROR_BIAS)));
    s.and(flipped, s.fill(both_bytes(2 * ERROR_BIAS - 1)))
}

pub const fn both_bytes(byte: u8) -> u16 {
    u16::from_ne_bytes([byte; 2])
}

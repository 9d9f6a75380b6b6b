//! The whitening filter in bytes, with each lane's taps from its own piece of the frame.
//!
//! A survivor's errors lie two to a word, the latest in the low byte of the first. The taps lie likewise.

use super::candidates::MEAN_ERROR_BIAS;
use super::windows::LaneWindows;
use crate::coding::Whitening;
use crate::simd::{Row, WORDS, Words};

/// The most words of errors that a survivor hands on. Its prediction uses one more.
pub const MAX_HISTORY: usize = Whitening::LAGS / 2;
/// The most bits that a tap has below the point.
const MAX_TAP_BITS: u32 = 8;
/// The greatest sum of the taps' sizes for which errors of 64 units cannot overflow a word, with room for rounding.
const MAX_TAP_SUM: f32 = 500.0;

/// What all the filters of a frame have in common.
#[derive(Clone, Copy)]
pub struct Shape {
    pub dimensions: usize,
    /// The words of errors that a survivor must hand on.
    pub history: usize,
    tap_bits: u32,
}

impl Shape {
    pub fn of(pieces: &[Whitening], dimensions: usize) -> Self {
        let mut lags = 0;
        let mut greatest_scale = f32::MAX;
        for piece in pieces {
            for parity in 0..2 {
                let taps = earlier_taps(piece, dimensions, parity);
                if let Some(last) = taps.iter().rposition(|&tap| tap != 0.0) {
                    lags = lags.max(last + 1);
                }
                let sizes = taps.iter().map(|tap| tap.abs());
                let for_sum = MAX_TAP_SUM / sizes.clone().sum::<f32>();
                let for_each = f32::from(i8::MAX) / sizes.fold(0.0, f32::max);
                greatest_scale = greatest_scale.min(for_sum).min(for_each);
            }
        }
        Self {
            dimensions,
            history: lags.saturating_sub(dimensions).div_ceil(2),
            tap_bits: (greatest_scale.log2() as u32).min(MAX_TAP_BITS),
        }
    }
}

/// The weights, for an even or an odd value, of the errors before its symbol.
fn earlier_taps(piece: &Whitening, dimensions: usize, parity: usize) -> &[f32] {
    &piece.taps[parity][parity % dimensions..]
}

/// The filter for one value.
#[derive(Clone, Copy, Default)]
struct Filter {
    taps: [Row; MAX_HISTORY + 1],
    /// What a sum starts from: it takes off the errors' bias, and makes the last shift round.
    start: Row,
}

/// The filters for one symbol: for its last value, and for a complex symbol's I. On a real one the second gives zero.
#[derive(Clone, Copy, Default)]
pub struct Predictor([Filter; 2]);

impl Predictor {
    /// For a symbol whose first value has this parity.
    fn set_lane(&mut self, lane: usize, piece: &Whitening, shape: Shape, parity: usize) {
        let scale = (1 << shape.tap_bits) as f32;
        for (filter, axis) in self.0.iter_mut().zip((0..shape.dimensions).rev()) {
            let taps = earlier_taps(piece, shape.dimensions, (parity + axis) % 2);
            let mut bytes = [[0i8; 2]; MAX_HISTORY + 1];
            let mut sum = 0.0;
            for (byte, tap) in bytes.as_flattened_mut().iter_mut().zip(taps) {
                *byte = (tap * scale).round() as i8;
                sum += f32::from(*byte);
            }
            for (row, pair) in filter.taps.iter_mut().zip(bytes) {
                row.0[lane] = u16::from_le_bytes(pair.map(i8::cast_unsigned));
            }
            filter.start.0[lane] = (0.5 * scale - MEAN_ERROR_BIAS * sum) as i32 as u16;
        }
    }

    #[inline(always)]
    pub fn start<S: Words>(&self, s: S) -> [S::W; 2] {
        [s.get(&self.0[0].start, 0), s.get(&self.0[1].start, 0)]
    }

    /// Adds to the sums the part of a word of errors that is `age` words from the latest.
    #[inline(always)]
    pub fn add<S: Words>(&self, s: S, sums: &mut [S::W; 2], age: usize, errors: S::W) {
        for (sum, filter) in sums.iter_mut().zip(&self.0) {
            *sum = s.wrapping_add(*sum, s.dot_bytes(errors, s.get(&filter.taps[age], 0)));
        }
    }

    /// What to add to the next symbol's error to whiten it, in units and with its bytes in the same order.
    #[inline(always)]
    pub fn finish<S: Words>(s: S, [last, first]: [S::W; 2], shape: Shape) -> S::W {
        let low = s.shr_signed(last, shape.tap_bits);
        let high = s.shr_signed(first, shape.tap_bits);
        s.pair_bytes(low, high)
    }
}

/// The predictors of windows that move through a frame's pieces.
pub struct LaneFilters<'a> {
    pieces: &'a [Whitening],
    shape: Shape,
    /// The piece whose filter each lane has.
    current: [Option<usize>; WORDS],
    /// For a symbol that starts at an even value, and at an odd one.
    pub by_parity: [Predictor; 2],
}

impl<'a> LaneFilters<'a> {
    pub fn new(pieces: &'a [Whitening], shape: Shape) -> Self {
        Self {
            pieces,
            shape,
            current: [None; WORDS],
            by_parity: Default::default(),
        }
    }

    /// Gives each lane the filter of the piece that it is in when it has run so many periods.
    pub fn move_to(&mut self, batch: LaneWindows, periods: usize) {
        let count = self.pieces.len();
        for lane in 0..batch.lanes {
            let piece =
                ((batch.share_before(lane, periods) * count as f32) as usize).min(count - 1);
            if self.current[lane] == Some(piece) {
                continue;
            }
            self.current[lane] = Some(piece);
            for (parity, predictor) in self.by_parity.iter_mut().enumerate() {
                predictor.set_lane(lane, &self.pieces[piece], self.shape, parity);
            }
        }
    }
}

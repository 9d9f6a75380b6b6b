//! Offset min-sum in bytes (J. Chen and M. Fossorier, 2002).
//!
//! A check's message is as large as the least of the other bits' messages, less an offset that stands for the rest of
//! the box-plus. Parity bits, which have only two checks, do as well without the offset. Within about 0.1 dB of a
//! code's threshold the rule is too rough. Posteriors also saturate, which now and then spoils a frame at any noise
//! level.

use super::arithmetic::{Arithmetic, Integers};

/// The largest message, in steps. It is a third of a posterior's range, so that a saturated bit keeps its sign towards
/// every check when one of its messages swings from end to end.
const LIMIT: i8 = 42;
/// The largest input, in steps. One message can overturn it.
const INPUT_LIMIT: i8 = LIMIT - 1;
/// In steps. Over all the rates, half a unit of LLR takes the fewest iterations.
const OFFSET: i8 = 2;

pub struct MinSum;

impl Arithmetic for MinSum {
    type Llr = i8;
    type Lanes<S: Integers> = S::I;

    const SCALE: f32 = 4.0;
    const CERTAIN_ZERO: i8 = i8::MAX;

    #[inline(always)]
    fn quantise<S: Integers>(s: S, values: &[f32], gain: f32, llrs: &mut [i8]) {
        Self::write(
            s,
            s.quantise(values, gain * Self::SCALE, INPUT_LIMIT),
            llrs,
            0,
        );
    }

    #[inline(always)]
    fn add<S: Integers>(s: S, a: S::I, b: S::I) -> S::I {
        s.add_signed(a, b)
    }

    #[inline(always)]
    fn sub<S: Integers>(s: S, a: S::I, b: S::I) -> S::I {
        s.sub_signed(a, b)
    }

    #[inline(always)]
    fn multiply_signs<S: Integers>(s: S, a: S::I, b: S::I) -> S::I {
        s.xor_signed(a, b)
    }

    #[inline(always)]
    fn negative_lanes<S: Integers>(s: S, a: S::I) -> u32 {
        s.negative_bytes(a)
    }

    #[inline(always)]
    fn size<S: Integers>(s: S, a: S::I) -> S::I {
        s.size(a)
    }

    #[inline(always)]
    fn limit<S: Integers>(s: S, size: S::I) -> S::I {
        s.min_size(size, s.fill_signed(LIMIT))
    }

    #[inline(always)]
    fn combine<S: Integers>(s: S, a: S::I, b: S::I) -> S::I {
        s.min_size(a, b)
    }

    #[inline(always)]
    fn correct<S: Integers>(s: S, size: S::I) -> S::I {
        s.sub_size(size, s.fill_signed(OFFSET))
    }

    #[inline(always)]
    fn message<S: Integers>(s: S, size: S::I, signs: S::I, own: S::I) -> S::I {
        // A zero sign erases the message. With 127 or −128 here, that befalls only a bit too sure to need one.
        let extreme = s.xor_signed(s.negative(signs), s.fill_signed(i8::MAX));
        s.times_sign(size, s.xor_signed(extreme, own))
    }
}

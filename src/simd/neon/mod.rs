//! NEON, the 128-bit vectors of every 64-bit ARM processor.
//!
//! Only ARMv8.0 is used, which is all that a Raspberry Pi 4's Cortex-A72 has. There are 32 registers of half AVX2's
//! width, so two stand for each of its 16. A kernel then fits the registers as it does there, its loops take as many
//! turns, and each operation is two independent instructions, which hides some of their latency. The instructions were
//! chosen by counting them, and have not been timed on an ARM processor.

/// Applies an operation to the low and the high register of each argument.
macro_rules! halves {
    ($op:expr, $($arg:expr),*) => { [$op($($arg[0]),*), $op($($arg[1]),*)] };
}

/// The same for four registers.
macro_rules! quarters {
    ($op:expr, $($arg:expr),*) => {
        [$op($($arg[0]),*), $op($($arg[1]),*), $op($($arg[2]),*), $op($($arg[3]),*)]
    };
}

mod bytes;
mod floats;
mod words;

use bytemuck::cast;
use std::arch::aarch64::*;
use std::arch::is_aarch64_feature_detected;

/// Proof that the processor has NEON: only [`Neon::detect`] makes one.
#[derive(Clone, Copy, Debug)]
pub struct Neon(());

impl Neon {
    pub fn detect() -> Option<Self> {
        let found = is_aarch64_feature_detected!("neon");
        if found { Some(Self(())) } else { None }
    }

    /// Runs a kernel. The whole program is compiled with NEON, so there is nothing to enable.
    pub fn run<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        kernel(self)
    }
}

/// A bit for each of 64 bytes that are all ones or all zeros, lowest first.
///
/// No instruction does this. So each byte keeps just its own bit, and three rounds of adding neighbours gather them.
/// Callers with fewer bytes repeat their registers, and the compiler leaves out the repeated work.
#[inline]
#[target_feature(enable = "neon")]
fn bits_of(masks: [uint8x16_t; 4]) -> u64 {
    const OWN_BITS: [[u8; 8]; 2] = [[1, 2, 4, 8, 16, 32, 64, 128]; 2];
    let [a, b, c, d] = quarters!(vandq_u8, masks, [cast(OWN_BITS); 4]);
    let fours = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
    vgetq_lane_u64::<0>(cast(vpaddq_u8(fours, fours)))
}

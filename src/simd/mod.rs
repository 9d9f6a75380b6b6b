//! Sixteen-lane vectors on AVX-512, AVX2 or plain arrays, chosen at run time.
//!
//! A kernel is written once over [`Simd`]. [`Portable`] is its scalar twin: every operation is a loop over lanes.
//! All levels have the same lane count, so integer kernels agree bit for bit.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
pub mod math;
mod portable;

pub use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub use {avx2::Avx2, avx512::Avx512};

use crate::Result;
use std::sync::OnceLock;

pub const LANES: usize = 16;

/// One vector in memory, on a cache line of its own.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Line<T>(pub [T; LANES]);

/// An instruction set. The x86 variants hold proof that the processor has it.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

impl Level {
    /// Every level that this processor has, slowest first.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let wide = [Avx2::detect().map(Self::Avx2), Avx512::detect().map(Self::Avx512)];
        #[cfg(not(target_arch = "x86_64"))]
        let wide: [Option<Self>; 0] = [];
        std::iter::once(Self::Scalar).chain(wide.into_iter().flatten()).collect()
    }

    /// The best level that `TRELLINK_SIMD` allows.
    pub fn from_environment() -> Result<Self> {
        let cap = std::env::var("TRELLINK_SIMD").unwrap_or_default().trim().to_ascii_lowercase();
        let rank = match cap.as_str() {
            "scalar" => 0,
            "avx2" => 1,
            "avx512" | "" => 2,
            _ => return Err(invalid!("TRELLINK_SIMD is {cap:?}; use scalar, avx2 or avx512, or unset it")),
        };
        let levels = Self::available();
        Ok(levels[rank.min(levels.len() - 1)])
    }

    /// The level in use. A cap that cannot be read is taken as the lowest.
    pub fn best() -> Self {
        static BEST: OnceLock<Level> = OnceLock::new();
        *BEST.get_or_init(|| Self::from_environment().unwrap_or(Self::Scalar))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }
}

/// Compiles the body once per level and runs the chosen one. Whatever it calls must be `#[inline(always)]`.
macro_rules! dispatch {
    ($level:expr, |$simd:pat_param| $body:expr) => {
        match $level {
            $crate::simd::Level::Scalar => {
                let $simd = $crate::simd::Portable;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx2(token) => token.run(
                #[inline(always)]
                |$simd| $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx512(token) => token.run(
                #[inline(always)]
                |$simd| $body,
            ),
        }
    };
}

/// Operations on 16 floats (`F`, also read as 8 complex numbers) and 16 integers (`I`).
pub trait Simd: Copy {
    type F: bytemuck::Pod;
    type I: bytemuck::Pod;

    fn splat(self, value: f32) -> Self::F;
    fn add(self, a: Self::F, b: Self::F) -> Self::F;
    fn sub(self, a: Self::F, b: Self::F) -> Self::F;
    fn mul(self, a: Self::F, b: Self::F) -> Self::F;
    /// `a * b + c`, fused where the processor can.
    fn mul_add(self, a: Self::F, b: Self::F, c: Self::F) -> Self::F;
    /// The lesser; `b` if either is NaN.
    fn min(self, a: Self::F, b: Self::F) -> Self::F;
    /// Interleaves: a0 b0 a1 b1 …
    fn zip(self, a: Self::F, b: Self::F) -> [Self::F; 2];
    /// Complex product.
    fn cmul(self, a: Self::F, b: Self::F) -> Self::F;
    /// Exchanges real and imaginary parts.
    fn swap(self, a: Self::F) -> Self::F;
    /// The sum of the 8 complex numbers.
    fn csum(self, a: Self::F) -> [f32; 2];
    /// Rounds toward zero; the value must fit.
    fn truncate(self, a: Self::F) -> Self::I;

    fn isplat(self, value: i32) -> Self::I;
    fn iadd(self, a: Self::I, b: Self::I) -> Self::I;
    fn isub(self, a: Self::I, b: Self::I) -> Self::I;
    fn imin(self, a: Self::I, b: Self::I) -> Self::I;
    fn and(self, a: Self::I, b: Self::I) -> Self::I;
    fn xor(self, a: Self::I, b: Self::I) -> Self::I;
    fn shl(self, a: Self::I, bits: u32) -> Self::I;
    fn shr(self, a: Self::I, bits: u32) -> Self::I;
    /// The low half of each lane.
    fn narrow(self, a: Self::I) -> [u16; LANES];

    /// The first 64 bytes of a slice.
    #[inline(always)]
    fn load<T: bytemuck::Pod>(self, from: &[T]) -> Self::F {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[..64 / size_of::<T>()]))
    }

    #[inline(always)]
    fn store<T: bytemuck::Pod>(self, value: Self::F, to: &mut [T]) {
        bytemuck::cast_slice_mut(&mut to[..64 / size_of::<T>()]).copy_from_slice(bytemuck::bytes_of(&value));
    }

    #[inline(always)]
    fn get(self, from: &Line<i32>) -> Self::I {
        bytemuck::cast(from.0)
    }

    #[inline(always)]
    fn put(self, value: Self::I, to: &mut Line<i32>) {
        to.0 = bytemuck::cast(value);
    }

    /// Four perfect shuffles transpose a 16 by 16 matrix.
    #[inline(always)]
    fn transpose(self, mut rows: [Self::F; LANES]) -> [Self::F; LANES] {
        for _ in 0..4 {
            let before = rows;
            for i in 0..LANES / 2 {
                [rows[2 * i], rows[2 * i + 1]] = self.zip(before[i], before[i + LANES / 2]);
            }
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bytemuck::cast;
    use proptest::prelude::*;

    #[inline(always)]
    fn everything<S: Simd>(s: S, x: [i32; 16], y: [i32; 16]) -> Vec<[i32; 16]> {
        // Small whole numbers are exact in floating point, fused or not.
        let (a, b) = (s.load(&x.map(|v| (v % 99) as f32)), s.load(&y.map(|v| (v % 99) as f32)));
        let (i, j): (S::I, S::I) = (cast(x), cast(y));
        let [low, high] = s.zip(a, b);
        let floats = [s.add(a, b), s.sub(a, b), s.mul_add(a, b, a), s.min(a, b), s.cmul(a, b), s.swap(a), low, high];
        let sum = s.csum(s.mul(a, b));
        let mut all =
            vec![s.iadd(i, j), s.isub(i, j), s.imin(i, j), s.and(i, j), s.xor(i, j), s.shl(i, 5), s.shr(i, 7)];
        all.extend(floats.map(|f| s.truncate(f)));
        all.extend([s.isplat(sum[0] as i32), s.isplat(sum[1] as i32), cast(s.narrow(i).map(i32::from))]);
        all.push(s.truncate(s.min(s.splat(f32::NAN), b)));
        all.into_iter().map(cast).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]
        #[test]
        fn every_level_matches_the_scalar_twin(x: [i32; 16], y: [i32; 16]) {
            for level in Level::available() {
                prop_assert_eq!(dispatch!(level, |s| everything(s, x, y)), everything(Portable, x, y));
            }
        }
    }
}

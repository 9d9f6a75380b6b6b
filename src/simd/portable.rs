//! The scalar twin of every vector operation. Compilers turn these loops into SSE2 or NEON.

use super::{LANES, Simd};
use std::array::from_fn;

#[derive(Clone, Copy, Debug)]
pub struct Portable;

macro_rules! lanewise {
    ($($name:ident($($arg:ident: $kind:ty),*) -> $out:ty = |$i:pat_param| $lane:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $kind),*) -> $out {
            from_fn(|$i| $lane)
        }
    )*};
}

impl Simd for Portable {
    type F = [f32; LANES];
    type I = [i32; LANES];

    lanewise! {
        splat(value: f32) -> Self::F = |_| value;
        add(a: Self::F, b: Self::F) -> Self::F = |i| a[i] + b[i];
        sub(a: Self::F, b: Self::F) -> Self::F = |i| a[i] - b[i];
        mul(a: Self::F, b: Self::F) -> Self::F = |i| a[i] * b[i];
        mul_add(a: Self::F, b: Self::F, c: Self::F) -> Self::F = |i| a[i] * b[i] + c[i];
        min(a: Self::F, b: Self::F) -> Self::F = |i| if a[i] < b[i] { a[i] } else { b[i] };
        swap(a: Self::F) -> Self::F = |i| a[i ^ 1];
        cmul(a: Self::F, b: Self::F) -> Self::F = |i| a[i] * b[i & !1] + [-1.0, 1.0][i & 1] * a[i ^ 1] * b[i | 1];
        truncate(a: Self::F) -> Self::I = |i| a[i] as i32;
        isplat(value: i32) -> Self::I = |_| value;
        iadd(a: Self::I, b: Self::I) -> Self::I = |i| a[i].wrapping_add(b[i]);
        isub(a: Self::I, b: Self::I) -> Self::I = |i| a[i].wrapping_sub(b[i]);
        imin(a: Self::I, b: Self::I) -> Self::I = |i| a[i].min(b[i]);
        and(a: Self::I, b: Self::I) -> Self::I = |i| a[i] & b[i];
        xor(a: Self::I, b: Self::I) -> Self::I = |i| a[i] ^ b[i];
        shl(a: Self::I, bits: u32) -> Self::I = |i| a[i] << bits;
        shr(a: Self::I, bits: u32) -> Self::I = |i| (a[i] as u32 >> bits) as i32;
        narrow(a: Self::I) -> [u16; LANES] = |i| a[i] as u16;
    }

    #[inline(always)]
    fn zip(self, a: Self::F, b: Self::F) -> [Self::F; 2] {
        from_fn(|half| from_fn(|i| [a, b][i & 1][half * LANES / 2 + i / 2]))
    }

    #[inline(always)]
    fn csum(self, a: Self::F) -> [f32; 2] {
        from_fn(|part| (0..LANES / 2).map(|i| a[2 * i + part]).sum())
    }
}

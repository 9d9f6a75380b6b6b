//! The one way in which vector operations call intrinsics.

/// Defines methods that are one expression of intrinsics each, on a type that proves the instruction set.
macro_rules! intrinsics {
    ($($name:ident($($arg:ident: $kind:ty),*) -> $out:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $kind),*) -> $out {
            // SAFETY: `self` proves the instruction set, and the bodies touch memory only through references.
            unsafe { $body }
        }
    )*};
}
pub(super) use intrinsics;

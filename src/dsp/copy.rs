//! Copies long slices.
//!
//! The C library copies more than about 2 kB with one string instruction. AMD's processors run that far slower than a
//! loop unless source and destination are aligned alike, which streams of samples seldom are.

const PIECE_BYTES: usize = 2048;

/// The same as `to.copy_from_slice(from)`.
pub fn copy<T: Copy>(from: &[T], to: &mut [T]) {
    assert_eq!(from.len(), to.len());
    let piece = (PIECE_BYTES / size_of::<T>()).max(1);
    for (from, to) in from.chunks(piece).zip(to.chunks_mut(piece)) {
        to.copy_from_slice(from);
    }
}

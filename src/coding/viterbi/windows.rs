//! The way into and out of the 32 lanes, each of which decodes one window of a frame.
//!
//! A few blocks of every window are rounded to integers and transposed at a time, so that a row holds one value from
//! each window. The frame is taken to lie in an endless run of what state 0 sends for zeros, so a window may reach past
//! either end. The decoded data are transposed back.

use super::plan::BLOCK;
use crate::simd::{ByteRow, COLUMN_ROWS, Column, Level, Row, Simd};
use crate::simd::{LANES, TILE_ROWS, Tile, Transpose, WORDS};

/// The blocks that are dealt out at a time. They fill a column for each value in a period.
const RUN: usize = COLUMN_ROWS / BLOCK;
/// A frame of more values than this, 4 MiB of them, is taken to lie in main memory.
const CACHED_VALUES: usize = 1 << 20;

/// Thirty-two windows of a frame, one after another.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub received: &'a [f32],
    /// The period at which lane 0 starts to read. It may lie before the frame.
    pub start: isize,
    /// The blocks from each lane to the next.
    pub window: usize,
}

/// A row of values, one from each lane.
pub trait Values: Copy + Default {
    fn gather<S: Transpose>(
        s: S,
        columns: &[&Column; WORDS],
        scale: f32,
        to: &mut [Self; COLUMN_ROWS],
    );
}

/// Signed words.
impl Values for Row {
    #[inline(always)]
    fn gather<S: Transpose>(
        s: S,
        columns: &[&Column; WORDS],
        scale: f32,
        to: &mut [Self; COLUMN_ROWS],
    ) {
        s.gather_words(columns, scale, to);
    }
}

/// Bytes, in which 128 stands for zero.
impl Values for ByteRow {
    #[inline(always)]
    fn gather<S: Transpose>(
        s: S,
        columns: &[&Column; WORDS],
        scale: f32,
        to: &mut [Self; COLUMN_ROWS],
    ) {
        s.gather_bytes(columns, scale, to);
    }
}

/// Deals the values of a frame out to the lanes.
pub struct Dealer<V> {
    level: Level,
    scale: f32,
    /// What lies around the frame, for a period and a column more.
    idle: Vec<f32>,
    /// For each lane, room for a column at either end of the frame.
    edges: Box<[Column; WORDS]>,
    /// The run of blocks last dealt.
    rows: Vec<[V; COLUMN_ROWS]>,
}

impl<V: Values> Dealer<V> {
    /// `idle` is one period of what lies around the frame.
    pub fn new(level: Level, scale: f32, idle: &[f32]) -> Self {
        let repeated = idle.iter().cycle().take(idle.len() + COLUMN_ROWS);
        Self {
            level,
            scale,
            idle: repeated.copied().collect(),
            edges: Box::new([[0.0; COLUMN_ROWS]; WORDS]),
            rows: vec![[V::default(); COLUMN_ROWS]; idle.len()],
        }
    }

    /// What each value is multiplied by before it is rounded.
    pub fn scale(&self) -> f32 {
        self.scale
    }

    /// Multiplies the values by this too, from now on.
    pub fn absorb_gain(&mut self, gain: f32) {
        self.scale *= gain;
        for value in &mut self.idle {
            *value /= gain;
        }
    }

    /// A row for each value of a block. A batch's blocks must be asked for in turn, from 0.
    pub fn block(&mut self, batch: Batch<'_>, block: usize) -> &[V] {
        if block.is_multiple_of(RUN) {
            dispatch!(self.level, |s| self.deal(s, batch, block));
        }
        if batch.received.len() > CACHED_VALUES {
            dispatch!(self.level, |s| self.prefetch_next_batch(s, batch, block));
        } else {
            dispatch!(self.level, |s| self.prefetch(s, batch, block + RUN));
        }
        let block_values = BLOCK * self.rows.len();
        &self.rows.as_flattened()[block % RUN * block_values..][..block_values]
    }

    /// Asks for a block's values, since 32 streams are more than the processor follows by itself.
    #[inline(always)]
    fn prefetch<S: Simd>(&self, s: S, batch: Batch<'_>, block: usize) {
        let period_values = self.rows.len();
        let stride = batch.window * BLOCK * period_values;
        let first = (batch.start + (block * BLOCK) as isize) * period_values as isize;
        for line in 1..=period_values {
            let address = batch
                .received
                .as_ptr()
                .wrapping_offset(first)
                .wrapping_add(line * LANES);
            for lane in 0..WORDS {
                s.prefetch(address.wrapping_add(lane * stride));
            }
        }
    }

    /// Asks for a block's share of the next batch, in the order in which it lies, as main memory gives it fastest.
    #[inline(always)]
    fn prefetch_next_batch<S: Simd>(&self, s: S, batch: Batch<'_>, block: usize) {
        if block >= batch.window {
            return;
        }
        let period_values = self.rows.len();
        let period = batch.start + ((batch.window + block) * WORDS * BLOCK) as isize;
        let first = period * period_values as isize;
        let address = batch.received.as_ptr().wrapping_offset(first);
        for line in 0..WORDS * period_values {
            s.prefetch(address.wrapping_add(line * LANES));
        }
    }

    /// Fills `rows` from this block on.
    #[inline(always)]
    fn deal<S: Transpose>(&mut self, s: S, batch: Batch<'_>, block: usize) {
        let received = batch.received;
        let period_values = self.rows.len();
        let stride = batch.window * BLOCK * period_values;
        let first = (batch.start + (block * BLOCK) as isize) * period_values as isize;
        for (index, rows) in self.rows.iter_mut().enumerate() {
            let offset = index * COLUMN_ROWS;
            let idle = self.idle[offset % period_values..].first_chunk();
            let idle: &Column = idle.expect("it is a column longer than a period");
            // A start before the frame wraps round to one far past it.
            let mut start = (first + offset as isize) as usize;
            let mut columns = [idle; WORDS];
            for (column, edge) in columns.iter_mut().zip(self.edges.iter_mut()) {
                *column = match received.get(start..).and_then(<[f32]>::first_chunk) {
                    Some(inside) => inside,
                    None => padded(received, start, idle, edge),
                };
                start = start.wrapping_add(stride);
            }
            V::gather(s, &columns, self.scale, rows);
        }
    }
}

/// A column that is not all inside the frame.
#[cold]
fn padded<'a>(
    received: &[f32],
    start: usize,
    idle: &'a Column,
    room: &'a mut Column,
) -> &'a Column {
    let end = start.wrapping_add(COLUMN_ROWS);
    if end >= received.len() + COLUMN_ROWS {
        return idle;
    }
    let inside = &received[end.saturating_sub(COLUMN_ROWS)..end.min(received.len())];
    *room = *idle;
    room[COLUMN_ROWS.saturating_sub(end)..][..inside.len()].copy_from_slice(inside);
    room
}

/// Decoded data, with two bytes from each window in a row, as they are to lie in memory.
pub struct Decoded {
    level: Level,
    /// Whole tiles.
    pub rows: Vec<Row>,
}

impl Decoded {
    /// For windows of up to so many rows.
    pub fn new(level: Level, rows: usize) -> Self {
        Self {
            level,
            rows: vec![Row::default(); rows.next_multiple_of(TILE_ROWS)],
        }
    }

    /// Writes windows of so many rows one after another, until `data` is full.
    pub fn scatter(&self, rows: usize, data: &mut [u8]) {
        const COLUMN_BYTES: usize = 2 * TILE_ROWS;
        let tiles = self.rows.as_chunks::<TILE_ROWS>().0;
        let mut transposed = Tile::default();
        for (index, tile) in tiles[..rows.div_ceil(TILE_ROWS)].iter().enumerate() {
            dispatch!(self.level, |s| s.transpose_words(tile, &mut transposed));
            let columns: &[[u8; COLUMN_BYTES]; WORDS] = bytemuck::cast_ref(&transposed);
            for (window, column) in data.chunks_mut(2 * rows).zip(columns) {
                let room = window.get_mut(index * COLUMN_BYTES..).unwrap_or_default();
                match room.first_chunk_mut() {
                    Some(whole) => *whole = *column,
                    None => room.copy_from_slice(&column[..room.len()]),
                }
            }
        }
    }
}

//! The transmitter's source: a file's bits, or the symbols in it.

use crate::coding::bits;
use crate::io::payload::{OnPause, Payload, Supply};
use crate::phy::Modulation;
use crate::phy::schedule::{Made, Schedule, Turn};
use crate::stage::{Item, Source};
use crate::{Complex32, Result};

/// A read lasts about this many seconds, within these limits in symbols. Eight symbols are always whole bytes.
const READ_SECONDS: f64 = 0.02;
const LEAST_SYMBOLS: usize = 64;
const MOST_SYMBOLS: usize = 4096;
/// No modulator has a use for a symbol of more energy than this, where the mean should be 1.
const MOST_ENERGY: f32 = 100.0;

/// What a file can hold.
pub trait Content: Item {
    /// The bits that one takes in the file.
    const BITS: usize;

    fn per_symbol(modulation: Modulation) -> usize;

    fn unpack(bytes: &[u8], items: &mut [Self]) -> Result<()>;
}

impl Content for u8 {
    const BITS: usize = 1;

    fn per_symbol(modulation: Modulation) -> usize {
        modulation.bits()
    }

    fn unpack(bytes: &[u8], items: &mut [Self]) -> Result<()> {
        bits::unpack(bytes, items);
        Ok(())
    }
}

impl Content for Complex32 {
    const BITS: usize = 64;

    fn per_symbol(_: Modulation) -> usize {
        1
    }

    fn unpack(bytes: &[u8], items: &mut [Self]) -> Result<()> {
        if bytes.len() != size_of_val(items) {
            return Err(failed!(
                "the input ends within a symbol; give pairs of 32-bit floats"
            ));
        }
        bytemuck::cast_slice_mut(items).copy_from_slice(bytes);
        match items
            .iter()
            .find(|symbol| !(0.0..MOST_ENERGY).contains(&symbol.norm_sqr()))
        {
            Some(symbol) => Err(failed!(
                "the input has a symbol of {symbol}; scale the symbols to a mean energy of 1"
            )),
            None => Ok(()),
        }
    }
}

pub struct FileSource<T> {
    schedule: Schedule,
    payload: Payload,
    modulation: Modulation,
    /// The items in a whole read.
    read_items: usize,
    item: std::marker::PhantomData<T>,
}

impl<T: Content> FileSource<T> {
    pub fn new(schedule: Schedule, payload: Payload, modulation: Modulation) -> Self {
        let symbols = (READ_SECONDS * schedule.sending.symbol_rate) as usize;
        let symbols = symbols
            .next_multiple_of(8)
            .clamp(LEAST_SYMBOLS, MOST_SYMBOLS);
        Self {
            schedule,
            payload,
            modulation,
            read_items: symbols * T::per_symbol(modulation),
            item: std::marker::PhantomData,
        }
    }

    fn record(&mut self, items: usize, is_idle: bool) {
        let symbols = items.div_ceil(T::per_symbol(self.modulation));
        let bits = items * self.modulation.bits() / T::per_symbol(self.modulation);
        self.schedule.record(&Made {
            scheme: self.modulation.name(),
            bits: if is_idle { 0 } else { bits as u64 },
            symbols,
            payload_symbols: symbols,
        });
    }

    /// Keeps a radio going while it settles, or while the input pauses.
    fn idle(&mut self, output: &mut [T]) -> usize {
        output[..self.read_items].fill(T::default());
        self.record(self.read_items, true);
        self.read_items
    }
}

impl<T: Content> Source for FileSource<T> {
    type Out = T;

    fn max_output(&self) -> usize {
        self.read_items
    }

    fn read(&mut self, output: &mut [T]) -> Result<Option<usize>> {
        let turn = match self.schedule.turn() {
            Turn::End => return Ok(None),
            Turn::Wait => return Ok(Some(0)),
            Turn::Settle => return Ok(Some(self.idle(output))),
            turn => turn,
        };
        let room = self.read_items * T::BITS / 8;
        let count = match self
            .payload
            .next(room, OnPause::GiveIfFull, turn == Turn::Send)?
        {
            Supply::Chunk(chunk) => {
                let count = 8 * chunk.data.len() / T::BITS;
                T::unpack(chunk.data, &mut output[..count])?;
                self.record(count, false);
                count
            }
            Supply::Waiting if turn == Turn::SendNow => self.idle(output),
            Supply::Waiting => 0,
            Supply::Ended => return Ok(None),
        };
        self.schedule.record_progress(&self.payload);
        Ok(Some(count))
    }
}

//! Viterbi decoding of a stretch of the stream, and how well each byte fits what was received.

use super::alignment::Alignment;
use super::packet::Fit;
use super::received::Received;
use crate::coding::Scheme;
use crate::coding::viterbi::Packed;
use crate::dsp::floats;
use crate::phy::ccsds::free_ends;
use crate::simd::Level;
use crate::{Complex32, Result};

/// The bytes decoded on each side of a stretch and thrown away. Survivors take the longest to merge at rate 7/8.
pub const MARGIN_BYTES: usize = 24;
/// The values of a byte in full form.
const BYTE_VALUES: usize = 16;

/// A stretch of decoded bytes.
pub struct Decoding {
    pub bytes: Vec<u8>,
    pub fits: Vec<Fit>,
    /// For each byte, the sum of the sizes of the values that disagree with it. Their mean size is 1.
    pub costs: Vec<f32>,
}

impl Decoding {
    pub fn with_capacity(bytes: usize) -> Self {
        Self {
            bytes: Vec::with_capacity(bytes),
            fits: Vec::with_capacity(bytes),
            costs: Vec::with_capacity(bytes),
        }
    }

    #[inline(always)]
    fn add_fit(&mut self, values: &[f32; BYTE_VALUES], sent: &[f32; BYTE_VALUES]) {
        let mut fit = Fit::default();
        let mut cost = 0.0;
        for (value, sent) in values.iter().zip(sent) {
            let along = value * sent;
            fit.values += u32::from(*sent != 0.0);
            fit.errors += u32::from(along < 0.0);
            fit.along += along;
            fit.energy += value * value;
            cost -= along.min(0.0);
        }
        self.fits.push(fit);
        self.costs.push(cost);
    }
}

pub struct InnerDecoder {
    viterbi: Packed,
    /// With their margins: the symbols as they were sent, their values in full form, the bytes, and those encoded again.
    symbols: Vec<Complex32>,
    full: Vec<f32>,
    bytes: Vec<u8>,
    encoded: Vec<f32>,
}

impl InnerDecoder {
    /// For stretches of up to so many bytes.
    pub fn new(bytes: usize) -> Result<Self> {
        let scheme: Scheme = "conv:171,133:pam2".parse()?;
        let viterbi = scheme
            .trellis()
            .and_then(|trellis| Packed::with_depth(trellis, Level::best(), 8 * MARGIN_BYTES))
            .ok_or_else(|| failed!("the K=7 code has no decoder"))?;
        let bytes = bytes + 2 * MARGIN_BYTES;
        Ok(Self {
            viterbi,
            symbols: Vec::with_capacity(8 * bytes + 1),
            full: Vec::with_capacity(BYTE_VALUES * bytes),
            bytes: Vec::with_capacity(bytes),
            encoded: Vec::with_capacity(BYTE_VALUES * bytes),
        })
    }

    /// The position up to which decoding so many bytes from `start` reads.
    pub fn reach(start: Alignment, bytes: usize) -> i64 {
        let end = start.after_bits(8 * (bytes + MARGIN_BYTES) as isize);
        end.symbol() + 1
    }

    /// Fills `full` with values of a mean size of 1, positive for a 1.
    fn load(&mut self, received: &Received, from: Alignment, bytes: usize) {
        let end = from.after_bits(8 * bytes as isize).symbol() + 1;
        let count = (end - from.symbol()) as usize;
        self.symbols.resize(count, Complex32::ZERO);
        let symbols = received.history.get(from.symbol(), count);
        from.restore(symbols, &mut self.symbols);

        let mut total = f32::MIN_POSITIVE;
        let mut sounding = 0;
        for symbol in &self.symbols {
            total += symbol.l1_norm();
            sounding += u32::from(*symbol != Complex32::ZERO);
        }
        let scale = (2.0 * sounding as f32 / total).min(f32::MAX);
        for symbol in &mut self.symbols {
            // A 0 is positive on the air.
            *symbol *= -scale;
        }
        let values = &floats(&self.symbols)[from.value.rem_euclid(2) as usize..];
        let code = from.rate.code();
        let sent = &values[..code.values(from.phase, 8 * bytes)];
        self.full.resize(BYTE_VALUES * bytes, 0.0);
        code.depuncture(from.phase, sent, &mut self.full);
    }

    /// So many bytes from `start` on.
    pub fn decode(&mut self, received: &Received, start: Alignment, bytes: usize) -> &[u8] {
        let from = start.after_bits(-8 * MARGIN_BYTES as isize);
        let with_margins = bytes + 2 * MARGIN_BYTES;
        self.load(received, from, with_margins);
        free_ends(&mut self.full);
        self.bytes.resize(with_margins, 0);
        self.viterbi.decode(&self.full, &mut self.bytes);
        &self.bytes[MARGIN_BYTES..][..bytes]
    }

    /// The same, with their fits.
    pub fn decode_and_fit(
        &mut self,
        received: &Received,
        start: Alignment,
        bytes: usize,
        decoding: &mut Decoding,
    ) {
        decoding.bytes.clear();
        decoding.bytes.extend(self.decode(received, start, bytes));

        let phase = start.after_bits(-8 * MARGIN_BYTES as isize).phase;
        let line = start.rate.line();
        line.encode(phase, &self.bytes, &mut self.encoded);
        let values = &self.full.as_chunks().0[MARGIN_BYTES..][..bytes];
        let sent = &self.encoded.as_chunks().0[MARGIN_BYTES..];
        decoding.fits.clear();
        decoding.costs.clear();
        dispatch!(Level::best(), |_| {
            for (values, sent) in values.iter().zip(sent) {
                decoding.add_fit(values, sent);
            }
        });
    }
}

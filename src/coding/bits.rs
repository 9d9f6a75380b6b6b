//! Bit strings packed into bytes, most significant bit first.

/// Reads words of up to 32 bits, and zeros past the end.
pub struct BitReader<'a> {
    bytes: std::slice::Iter<'a, u8>,
    held: u64,
    count: u32,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes: bytes.iter(),
            held: 0,
            count: 0,
        }
    }

    #[inline(always)]
    pub fn read(&mut self, bits: u32) -> u32 {
        while self.count < bits {
            self.held = self.held << 8 | u64::from(self.bytes.next().copied().unwrap_or(0));
            self.count += 8;
        }
        self.count -= bits;
        (self.held >> self.count & ((1 << bits) - 1)) as u32
    }
}

/// Writes words of up to 32 bits, and drops what does not fit. The last bits land when it is dropped.
pub struct BitWriter<'a> {
    bytes: &'a mut [u8],
    position: usize,
    held: u64,
    count: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self {
            bytes,
            position: 0,
            held: 0,
            count: 0,
        }
    }

    #[inline(always)]
    pub fn write(&mut self, word: u32, bits: u32) {
        self.held = self.held << bits | u64::from(word);
        self.count += bits;
        if self.count >= 32 {
            self.count -= 32;
            self.flush((self.held >> self.count) as u32, 4);
        }
    }

    #[inline(always)]
    fn flush(&mut self, word: u32, bytes: usize) {
        let room = self.bytes.get_mut(self.position..).unwrap_or_default();
        match room.first_chunk_mut::<4>() {
            Some(four) if bytes == 4 => *four = word.to_be_bytes(),
            _ => {
                for (to, byte) in room.iter_mut().zip(word.to_be_bytes()).take(bytes) {
                    *to = byte;
                }
            }
        }
        self.position += bytes;
    }
}

impl Drop for BitWriter<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.flush(
            (self.held << (32 - self.count)) as u32,
            self.count.div_ceil(8) as usize,
        );
    }
}

#[inline(always)]
pub fn parity(word: u32) -> u32 {
    word.count_ones() & 1
}

/// The low bit of each of eight bytes.
const LOW_BITS: u64 = 0x0101_0101_0101_0101;
/// Multiplying by this lays eight copies nine places apart, which reverses bits as it spreads or gathers them.
const NINE_APART: u64 = 0x8040_2010_0804_0201;

/// A byte's bits, one to a byte.
#[inline(always)]
pub fn spread(byte: u8) -> [u8; 8] {
    (u64::from(byte).wrapping_mul(NINE_APART) >> 7 & LOW_BITS).to_le_bytes()
}

/// Writes one bit to a byte, until either slice runs out.
pub fn unpack(bytes: &[u8], bits: &mut [u8]) {
    let (whole, rest) = bits.as_chunks_mut::<8>();
    for (eight, &byte) in whole.iter_mut().zip(bytes) {
        *eight = spread(byte);
    }
    if let Some(&byte) = bytes.get(whole.len()) {
        rest.copy_from_slice(&spread(byte)[..rest.len()]);
    }
}

/// Packs the low bit of each of `bits`. Zeros fill out the last byte.
pub fn pack(bits: &[u8], bytes: &mut [u8]) {
    let (whole, rest) = bits.as_chunks::<8>();
    for (byte, &eight) in bytes.iter_mut().zip(whole) {
        *byte = ((u64::from_le_bytes(eight) & LOW_BITS).wrapping_mul(NINE_APART) >> 56) as u8;
    }
    if !rest.is_empty() {
        bytes[whole.len()] = word(rest, 8) as u8;
    }
}

/// The low bit of each of `bits`, as a word of `width` bits. Zeros stand for any that are missing at its low end.
#[inline(always)]
pub fn word(bits: &[u8], width: usize) -> u32 {
    let mut word = 0;
    for bit in bits {
        word = word << 1 | u32::from(bit & 1);
    }
    word << (width - bits.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]
        #[test]
        fn words_of_any_width_copy_the_bytes(bytes: Vec<u8>, width in 1u32..=32) {
            let mut copy = vec![0xff; bytes.len()];
            let mut reader = BitReader::new(&bytes);
            let mut writer = BitWriter::new(&mut copy);
            for _ in 0..(bytes.len() as u32 * 8).div_ceil(width) {
                writer.write(reader.read(width), width);
            }
            drop(writer);
            prop_assert_eq!(copy, bytes);
        }
    }
}

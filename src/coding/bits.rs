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
            _ => room
                .iter_mut()
                .zip(word.to_be_bytes())
                .take(bytes)
                .for_each(|(to, byte)| *to = byte),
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

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]
        #[test]
        fn words_of_any_width_copy_the_bytes(bytes: Vec<u8>, width in 1u32..=32) {
            let mut copy = vec![0xff; bytes.len()];
            let (mut reader, mut writer) = (BitReader::new(&bytes), BitWriter::new(&mut copy));
            (0..(bytes.len() as u32 * 8).div_ceil(width)).for_each(|_| writer.write(reader.read(width), width));
            drop(writer);
            prop_assert_eq!(copy, bytes);
        }
    }
}

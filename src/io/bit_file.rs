//! Files of plain bits, which stand in the place of samples when somebody else's modulator or demodulator is tested.

use super::extension;
use std::io::Read;
use std::path::Path;

/// The bytes that show what a file holds, and the fewest that will do.
const SNIFFED_BYTES: u64 = 4096;
const LEAST_BYTES: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BitFile {
    /// One to a byte, as in GNU Radio.
    Bits,
    /// Eight to a byte, the first highest.
    Packed,
    /// The characters 0 and 1, with any spaces, commas and line ends between them.
    Digits,
}

/// Whether this byte may stand between digits. The last three make the mark that starts some UTF-8 files, and UTF-16
/// adds zeros and a mark of its own.
pub fn is_separator(byte: u8) -> bool {
    byte.is_ascii_whitespace() || b",;\"\0\xfe\xff\xef\xbb\xbf".contains(&byte)
}

impl BitFile {
    /// Its value of `--format`.
    pub fn name(self) -> &'static str {
        ["bits", "packed", "digits"][self as usize]
    }

    pub fn of_format(format: &str) -> Option<Self> {
        let all = [Self::Bits, Self::Packed, Self::Digits];
        all.into_iter()
            .find(|kind| format.trim().eq_ignore_ascii_case(kind.name()))
    }

    pub fn of_name(path: &Path) -> Option<Self> {
        (extension(path) == "bits").then_some(Self::Bits)
    }

    /// What a regular file plainly holds. Samples are never nothing but zeros and ones, with many of each.
    pub fn of_content(path: &Path) -> Option<Self> {
        if !path.is_file() {
            return None;
        }
        let mut start = Vec::new();
        let file = std::fs::File::open(path).ok()?;
        file.take(SNIFFED_BYTES).read_to_end(&mut start).ok()?;
        let count = |wanted: u8| start.iter().filter(|&&byte| byte == wanted).count();
        let has_both = |zero: u8| count(zero).min(count(zero + 1)) >= LEAST_BYTES / 4;
        if has_both(0) && start.iter().all(|&byte| byte <= 1) {
            return Some(Self::Bits);
        }
        let is_text = |&byte: &u8| matches!(byte, b'0' | b'1') || is_separator(byte);
        if has_both(b'0') && start.iter().all(is_text) {
            return Some(Self::Digits);
        }
        None
    }
}

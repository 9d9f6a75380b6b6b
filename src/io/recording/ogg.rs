//! Checks an Ogg stream's pages as its bytes go by, because the decoder drops a bad page without telling its caller.
//!
//! A page (RFC 3533) has a CRC and a number. Only the first logical stream's numbers are followed, and nothing after
//! its last page is looked at.

use crc::{Algorithm, Crc};

pub const SIGNATURE: &[u8] = b"OggS";
/// The places of a page header's fields. The last is the length of the segment table, which follows it.
const FLAGS_AT: usize = 5;
const SERIAL_AT: usize = 14;
const NUMBER_AT: usize = 18;
const CRC_AT: usize = 22;
const SEGMENTS_AT: usize = 26;
const LAST_PAGE: u8 = 4;

static PAGE_CRC: Crc<u32> = Crc::<u32>::new(&Algorithm {
    width: 32,
    poly: 0x04c1_1db7,
    init: 0,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0x89a1_897f,
    residue: 0,
});

#[derive(Default)]
pub struct PageCheck {
    /// The start of a page that has not all arrived.
    partial: Vec<u8>,
    /// The first stream's serial number, and the number of its latest page.
    latest: Option<(u32, u32)>,
    ended: bool,
    damaged: bool,
}

fn word(page: &[u8], at: usize) -> u32 {
    u32::from_le_bytes([page[at], page[at + 1], page[at + 2], page[at + 3]])
}

/// The length of the page at the start of `bytes`, if all of it is there.
fn whole_page(bytes: &[u8]) -> Option<usize> {
    let segments = usize::from(*bytes.get(SEGMENTS_AT)?);
    let header = SEGMENTS_AT + 1 + segments;
    let table = bytes.get(SEGMENTS_AT + 1..header)?;
    let body: usize = table.iter().map(|&size| usize::from(size)).sum();
    (header + body <= bytes.len()).then_some(header + body)
}

fn has_right_crc(page: &[u8]) -> bool {
    let mut digest = PAGE_CRC.digest();
    digest.update(&page[..CRC_AT]);
    digest.update(&[0; 4]);
    digest.update(&page[SEGMENTS_AT..]);
    digest.finalize() == word(page, CRC_AT)
}

impl PageCheck {
    /// Takes the stream's next bytes, and says whether a page has been corrupt or missing so far.
    pub fn finds_damage(&mut self, bytes: &[u8]) -> bool {
        if self.ended || self.damaged {
            return self.damaged;
        }
        self.partial.extend_from_slice(bytes);
        while !self.ended && !self.damaged {
            let Some(length) = whole_page(&self.partial) else {
                break;
            };
            self.check_page(length);
            self.partial.drain(..length);
        }
        self.damaged
    }

    fn check_page(&mut self, length: usize) {
        let page = &self.partial[..length];
        if !page.starts_with(SIGNATURE) || !has_right_crc(page) {
            self.damaged = true;
            return;
        }
        let serial = word(page, SERIAL_AT);
        let number = word(page, NUMBER_AT);
        if let Some((first_serial, last_number)) = self.latest {
            if serial != first_serial {
                return;
            }
            self.damaged = number != last_number.wrapping_add(1);
        }
        self.latest = Some((serial, number));
        self.ended = page[FLAGS_AT] & LAST_PAGE != 0;
    }
}

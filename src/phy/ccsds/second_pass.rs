//! A second try at a block that Reed-Solomon decoding has failed on, with what the inner code knows of its bytes.
//!
//! Each codeword is decoded with more and more of its least reliable bytes erased, since an erasure costs half of what
//! an error does (Forney's generalised minimum distance decoding, 1966). Once a codeword is known, the inner decoder is
//! run again with its bytes forced, which breaks up the error bursts in the codewords that it is interleaved with
//! (E. Paaske, 1990).
//!
//! Erasures weaken the check: with 14 of them, about one undecodable word in 600,000 passes. Such a word has its
//! corrections in random places, where a true one has them among the unreliable bytes, so that is checked as well.

use super::MARKER;
use super::candidate::Candidate;
use super::layout::{Format, Outer};
use super::line::InnerCode;
use super::soft_output::SoftOutput;
use crate::coding::reed_solomon::{ReedSolomon, WORD};

/// The numbers of erasures that are tried.
const ERASURES: [usize; 5] = [0, 4, 8, 12, 14];
/// The most that the corrections' mean rank in reliability may be, as a share of the word. Random ones average a half.
const MOST_MEAN_RANK: f32 = 0.22;

pub struct SecondPass {
    depth: usize,
    /// For a line with an inner code.
    inner: Option<SoftOutput>,
    /// For each byte on the air, from one marker to the end of the next: its value if that is certain, the likeliest
    /// value, and how reliable that is.
    known: Vec<Option<u8>>,
    bytes: Vec<u8>,
    reliability: Vec<f32>,
}

impl SecondPass {
    pub fn new(format: &Format, outer: Outer) -> Self {
        let framed = format.period_bytes() + MARKER.len();
        let mut inner = None;
        if format.line.code != InnerCode::None {
            inner = Some(SoftOutput::new(framed, format.line.differential));
        }
        Self {
            depth: outer.depth,
            inner,
            known: vec![None; framed],
            bytes: vec![0; framed],
            reliability: vec![0.0; framed],
        }
    }

    /// Fills `bytes` and `reliability`.
    fn weigh(&mut self, candidate: &Candidate<'_>) {
        if let Some(inner) = &mut self.inner {
            inner.decode(candidate.values, &self.known);
            self.bytes.copy_from_slice(&inner.bytes);
            for (reliability, &margin) in self.reliability.iter_mut().zip(&inner.margins) {
                *reliability = margin.into();
            }
            return;
        }
        let framed = self.bytes.len();
        self.bytes.copy_from_slice(&candidate.bytes[..framed]);
        // A differential byte hangs on the value before it too.
        let before = usize::from(candidate.line.differential);
        for byte in MARKER.len()..framed {
            let values = &candidate.values[8 * byte - before..8 * (byte + 1)];
            let sizes = values.iter().map(|value| value.abs());
            self.reliability[byte] = sizes.fold(f32::MAX, f32::min);
        }
    }

    /// Decodes codeword `index` into `known`, if it can. `mask` is what was added to the block on the air.
    fn decode_word(&mut self, code: &mut ReedSolomon, index: usize, mask: &[u8]) -> bool {
        let length = mask.len() / self.depth;
        let in_block = |place: usize| index + place * self.depth;
        let on_air = |place: usize| MARKER.len() + in_block(place);
        let mut received = [0; WORD];
        let mut ranking = [0; WORD];
        for place in 0..length {
            received[place] = self.bytes[on_air(place)] ^ mask[in_block(place)];
            ranking[place] = place as u8;
        }
        let ranking = &mut ranking[..length];
        let reliability = |place: &u8| self.reliability[on_air(usize::from(*place))];
        ranking.sort_unstable_by(|a, b| reliability(a).total_cmp(&reliability(b)));

        for erasures in ERASURES {
            let mut word = received;
            let (erased, others) = ranking.split_at(erasures);
            if code.decode_word(&mut word[..length], erased).is_none() {
                continue;
            }
            let mut corrections = 0;
            let mut ranks = 0;
            for (rank, &place) in others.iter().enumerate() {
                if word[usize::from(place)] != received[usize::from(place)] {
                    corrections += 1;
                    ranks += rank;
                }
            }
            if erasures > 0 && ranks as f32 > MOST_MEAN_RANK * (corrections * WORD) as f32 {
                continue;
            }
            for place in 0..length {
                self.known[on_air(place)] = Some(word[place] ^ mask[in_block(place)]);
            }
            return true;
        }
        false
    }

    /// For a candidate between two markers. If it succeeds, `block` is the corrected one, without the `mask`.
    pub fn decode(
        &mut self,
        code: &mut ReedSolomon,
        candidate: &Candidate<'_>,
        mask: &[u8],
        block: &mut [u8],
    ) -> bool {
        self.known.fill(None);
        for (index, byte) in MARKER.into_iter().enumerate() {
            self.known[index] = Some(byte);
            self.known[MARKER.len() + block.len() + index] = Some(byte);
        }
        let mut words_left = self.depth;
        while words_left > 0 {
            self.weigh(candidate);
            let left_before = words_left;
            for index in 0..self.depth {
                let is_known = self.known[MARKER.len() + index].is_some();
                if !is_known && self.decode_word(code, index, mask) {
                    words_left -= 1;
                }
            }
            if words_left == left_before {
                return false;
            }
        }
        let known = self.known[MARKER.len()..].iter().flatten();
        for ((byte, known), mask) in block.iter_mut().zip(known).zip(mask) {
            *byte = known ^ mask;
        }
        true
    }
}

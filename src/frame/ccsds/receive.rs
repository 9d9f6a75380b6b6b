//! Soft values to frames.
//!
//! The marker is sought in its encoded form, before any decoding. Which of its two halves match, and with what signs,
//! gives the pairing, the generators' order, the inversion and the polarity for that one frame.

use super::{Format, Inner, MARKER};
use crate::Result;
use crate::coding::reed_solomon::ReedSolomon;
use crate::coding::scrambler::Scrambler;
use crate::coding::{Decision, Decode, DecoderOptions, Scheme};
use crate::dsp::{BlindCarrier, History, SoftInfo};
use crate::simd::Level;
use crate::stage::{Progress, Stage, packet};
use bytemuck::{Pod, Zeroable};

/// The marker's first six bits are encoded together with whatever came before them.
const UNSURE: usize = 6;
const KNOWN: usize = 32 - UNSURE;
/// Bytes decoded on each side of a frame, so that its ends are as safe as its middle.
const MARGIN: usize = 6;
const CHUNK: usize = 256;
/// Normalised correlations: noise has a deviation of 0.14, and a marker at the code's threshold scores 0.8.
const LIKELY: f32 = 0.5;
const CERTAIN: f32 = 0.68;

/// Travels with each frame; a packet with no bytes says that frames have stopped coming.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct CcsdsInfo {
    pub signal: SoftInfo,
    /// The code symbols compared with the frame encoded again, and those that differed.
    pub values: u32,
    pub errors: u32,
    /// Frames missed since the last, if the spacing shows a continuous stream.
    pub lost: u32,
    /// Es/N0 per code symbol.
    pub snr: f32,
}

/// How the received pairs relate to the outputs of 171 and 133.
#[derive(Clone, Copy, Default)]
struct Variant {
    swapped: bool,
    signs: [f32; 2],
}

pub struct CcsdsDecoder {
    format: Format,
    marker: Vec<[f32; 2]>,
    values: History<f32>,
    signal: SoftInfo,
    position: i64,
    end: Option<i64>,
    /// Where the last good frame ended.
    last: Option<i64>,
    locked: bool,
    viterbi: Box<dyn Decode>,
    code: ReedSolomon,
    randomiser: Scrambler,
    ordered: Vec<f32>,
    bytes: Vec<u8>,
}

impl CcsdsDecoder {
    pub fn new(format: Format, decision: Decision) -> Result<Self> {
        let bytes = format.values() / 16 + 2 * MARGIN;
        Ok(Self {
            format,
            marker: Inner::default().encode(&MARKER, format.differential).skip(UNSURE).collect(),
            values: History::new(16 * bytes + CHUNK + BlindCarrier::MAX_OUTPUT, 16 * MARGIN),
            signal: SoftInfo::default(),
            position: 0,
            end: None,
            last: None,
            locked: false,
            viterbi: "conv:171,133:pam2".parse::<Scheme>()?.value_decoder(DecoderOptions::new(decision, bytes))?,
            code: ReedSolomon::new(format.basis),
            randomiser: Scrambler::ccsds(bytes),
            ordered: vec![0.0; 16 * bytes],
            bytes: vec![0; bytes],
        })
    }

    /// For each position of the chunk: each value of a pair against each generator's output, and the energy.
    fn correlate(&self) -> [[f32; CHUNK]; 5] {
        let values = self.values.get(self.position + 2 * UNSURE as i64, CHUNK + 2 * KNOWN);
        let mut sums = [[0f32; CHUNK]; 5];
        dispatch!(Level::best(), |_| {
            for (k, [first, second]) in self.marker.iter().enumerate() {
                let (even, odd) = (&values[2 * k..][..CHUNK], &values[2 * k + 1..][..CHUNK]);
                for i in 0..CHUNK {
                    sums[0][i] += even[i] * first;
                    sums[1][i] += odd[i] * second;
                    sums[2][i] += odd[i] * first;
                    sums[3][i] += even[i] * second;
                    sums[4][i] += even[i] * even[i] + odd[i] * odd[i];
                }
            }
        });
        sums
    }

    /// Decodes the frame at `start` into `data`. Unless `trusted`, its decoded marker must be nearly right.
    fn attempt(&mut self, start: i64, variant: Variant, trusted: bool, data: &mut [u8]) -> Option<CcsdsInfo> {
        let values = self.values.get(start - 16 * MARGIN as i64, self.ordered.len());
        for (to, pair) in self.ordered.as_chunks_mut::<2>().0.iter_mut().zip(values.as_chunks::<2>().0) {
            *to = [0, 1].map(|i| pair[i ^ usize::from(variant.swapped)] * variant.signs[i]);
        }
        self.viterbi.decode(&self.ordered, 1.0, &mut self.bytes);
        if self.format.differential {
            (1..self.bytes.len()).rev().for_each(|i| self.bytes[i] ^= self.bytes[i] >> 1 | self.bytes[i - 1] << 7);
        }
        let frame = &mut self.bytes[MARGIN..][..self.format.values() / 16];
        let (marker, block) = frame.split_at_mut(MARKER.len());
        // The code is cyclic, so a frame taken a few bytes off would decode too, to the wrong data.
        let wrong: u32 = marker.iter().zip(MARKER).map(|(byte, expected)| (byte ^ expected).count_ones()).sum();
        (trusted || wrong <= 3).then_some(())?;
        self.randomiser.apply(block);
        self.code.decode(block, self.format.depth)?;
        data.copy_from_slice(&block[..data.len()]);
        self.randomiser.apply(block);
        marker.copy_from_slice(&MARKER);
        let (mut sum, mut squares, mut errors, mut count) = (0.0, 0.0, 0, 0);
        let mut inner = Inner::default();
        for (sent, received) in
            inner.encode(frame, self.format.differential).flatten().zip(&self.ordered[16 * MARGIN..]).skip(2 * UNSURE)
        {
            (sum, squares, errors, count) = (
                sum + sent * received,
                squares + received * received,
                errors + u32::from(sent * received < 0.0),
                count + 1,
            );
        }
        let signal = (sum / count as f32).powi(2);
        let snr = signal / (2.0 * (squares / count as f32 - signal)).max(1e-9);
        // Differential coding leaves the polarity open.
        Some(CcsdsInfo { signal: self.signal, values: count, errors: errors.min(count - errors), lost: 0, snr })
    }

    /// Moves on by a chunk, or past the first frame that starts in it.
    fn scan(&mut self, data: &mut [u8]) -> Option<CcsdsInfo> {
        let (sums, length) = (self.correlate(), self.format.values() as i64);
        for i in 0..CHUNK {
            let start = self.position + i as i64;
            let strength = |first: usize| sums[first][i].abs() + sums[first + 1][i].abs();
            let first = if strength(2) > strength(0) { 2 } else { 0 };
            let score = strength(first) / (2.0 * KNOWN as f32 * sums[4][i]).sqrt();
            let due = self.locked && self.last.is_some_and(|last| (start - last) % length == 0);
            let variant = Variant { swapped: first == 2, signs: [0, 1].map(|j| sums[first + j][i].signum()) };
            if let Some(mut info) =
                (due || score > LIKELY).then(|| self.attempt(start, variant, due || score > CERTAIN, data)).flatten()
            {
                let gap = self.last.map_or(0, |last| start - last + 16);
                info.lost = if gap % length <= 32 { (gap / length) as u32 } else { 0 };
                // Going back a little allows for a slipped symbol.
                (self.last, self.position, self.locked) = (Some(start + length), start + length - 16, true);
                return Some(info);
            }
        }
        self.position += CHUNK as i64;
        None
    }
}

impl Stage for CcsdsDecoder {
    type In = f32;
    type Out = u8;

    fn max_input(&self) -> usize {
        BlindCarrier::MAX_OUTPUT
    }

    fn max_output(&self) -> usize {
        packet::size::<u8>(self.format.frame_bytes)
    }

    fn step(&mut self, input: &[f32], output: &mut [u8], ended: bool) -> Option<Progress> {
        let (length, bytes) = (self.format.values() as i64, self.format.frame_bytes);
        let needed = self.position + length + (CHUNK + 16 * MARGIN) as i64;
        self.values.forget_before(self.position - 16 * MARGIN as i64);
        if self.values.end() < needed {
            if let Some((signal, values, consumed)) = packet::read::<SoftInfo, _>(input) {
                self.signal = signal;
                self.values.extend(values);
                return Some(Progress { consumed, produced: 0 });
            }
            ended
                .then(|| self.end.get_or_insert(self.values.end()))
                .filter(|end| self.position + length / 2 < **end)?;
            self.values.pad_to(needed);
        }
        let produced = match self.scan(&mut output[packet::body::<u8>()..][..bytes]) {
            Some(info) => packet::seal(output, &info, bytes),
            None if self.locked && self.last.is_some_and(|last| self.position > last + 3 * length + 8192) => {
                self.locked = false;
                packet::seal(output, &CcsdsInfo::default(), 0)
            }
            None => 0,
        };
        Some(Progress { consumed: 0, produced })
    }
}

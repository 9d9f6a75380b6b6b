//! Reed-Solomon decoding of one candidate frame, and the checks that it was really sent.
//!
//! A passed Reed-Solomon check is no proof, because the code is linear and cyclic. Besides the frame that was sent,
//! these are codewords too, and each has its check here:
//!
//! | Codeword | Cause | Check |
//! |---|---|---|
//! | Constant or periodic bytes | Silence or a tone after a marker | The period, and the soft values' agreement |
//! | The frame's complement | A phase slip near its start | The likelihood of a slip, at both markers |
//! | The frame turned by whole bytes | A gap near its start | The next marker's place, and where bytes were corrected |
//! | The frame with zeros added or cut off | A wrong frame size | Zeros at the end, until one frame has shown the size |
//! | The frame plus the randomiser | No randomiser at the transmitter | See [`super::randomiser`] |
//!
//! The checks cost a few good frames in a hundred at the code's threshold, and only where no marker follows.

use super::marker::UNKNOWN_BITS;
use super::randomiser::is_structured;
use super::{Format, Inner, MARKER};
use crate::coding::reed_solomon::{DATA, PARITY, ReedSolomon};
use crate::coding::scrambler::Scrambler;

/// Bytes decoded after a frame: the next marker, room for it to be late, and a margin for the Viterbi decoder.
pub const BYTES_AFTER: usize = 12;
const LATEST_MARKER: usize = 2;
/// The wrong bits that a decoded marker may have.
const MARKER_ERRORS: u32 = 3;
/// The least normalised correlation of a marker whose place is known. Other data has a deviation of 0.14.
const MARKER_CORRELATION: f32 = 0.55;
/// The bytes at an end of the block that must have come right, if that end alone is to vouch for the frame's place.
const ANCHOR_BYTES: usize = 2;
/// A code shortened by more than this has no codewords among the turned copies of a randomised frame.
const NEARLY_FULL: usize = 2;
/// The longest period, in bytes per codeword, that is taken for a tone.
const LONGEST_PERIOD: usize = 17;
/// The least mean of received times sent values, at unit power. A frame at the code's threshold has 0.75.
const LEAST_AGREEMENT: f32 = 0.4;
/// Differential coding survives a phase slip, so its polarity is found anew for each run of this many symbols.
const POLARITY_RUN: usize = 128;
/// A phase slip and a change of data that mimics it differ in at least this many code symbols.
const SLIP_DISTANCE: f32 = 6.0;

/// Why a candidate is no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    Uncorrectable,
    /// It decodes, but may not be what was sent.
    Doubtful,
    /// It decodes as a frame that is shorter by this many bytes.
    Padded(usize),
}

/// What was learnt from a good frame.
pub struct Verified {
    /// The code symbols compared with the frame encoded again, and those that differed.
    pub values: u32,
    pub errors: u32,
    /// Es/N0 per code symbol.
    pub snr: f32,
    /// Whether the next frame's marker came straight after it.
    pub followed: bool,
}

/// A marker, a block and [`BYTES_AFTER`], as decoded bytes and as the soft values that they came from.
pub struct Candidate<'a> {
    pub bytes: &'a [u8],
    pub values: &'a [f32],
}

pub struct Verifier {
    format: Format,
    code: ReedSolomon,
    randomiser: Scrambler,
    /// Whether frames are randomised, once the user or a frame has said.
    randomised: Option<bool>,
    /// Whether the randomiser's sequence, and a block of ones, are codewords.
    sequence_decodes: bool,
    complement_decodes: bool,
    /// Whether a frame has shown the frame size to be right, and whether any has failed before that.
    size_shown: bool,
    size_doubted: bool,
    /// The corrected block without the randomiser.
    block: Vec<u8>,
    /// The corrected frame as it was on the air, between two markers.
    on_air: Vec<u8>,
    /// The code symbols of that frame, and of its complement.
    symbols: Vec<f32>,
    rival_symbols: Vec<f32>,
}

/// The bits by which `bytes` starts unlike the marker.
pub fn marker_errors(bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .zip(MARKER)
        .map(|(byte, expected)| (byte ^ expected).count_ones())
        .sum()
}

pub fn is_marker(bytes: &[u8]) -> bool {
    marker_errors(bytes) <= MARKER_ERRORS
}

fn encode(frame: &[u8], differential: bool, symbols: &mut Vec<f32>) {
    symbols.clear();
    symbols.extend(Inner::default().encode(frame, differential).flatten());
}

/// How much better the frame explains the values than its complement does with a phase slip at the best place.
///
/// Each item is a received value, the frame's symbol and the complement's, going from a marker into the block.
fn lead_over_slip(items: impl Iterator<Item = (f32, f32, f32)>) -> f32 {
    let mut frame = 0.0;
    let mut rival = 0.0;
    let mut rival_at_slip = 0f32;
    for (value, symbol, rival_symbol) in items {
        frame += value * symbol;
        rival += value * rival_symbol;
        rival_at_slip = rival_at_slip.max(rival);
    }
    let after_slip = rival - rival_at_slip;
    (frame - (rival_at_slip - after_slip)) / 2.0
}

impl Verifier {
    pub fn new(format: Format) -> Self {
        let length = format.block_bytes();
        let framed = length + 2 * MARKER.len();
        let randomiser = Scrambler::ccsds(length + BYTES_AFTER);
        let mut code = ReedSolomon::new(format.basis);
        let mut sequence = randomiser.sequence()[..length].to_vec();
        Self {
            format,
            randomised: format.randomiser,
            sequence_decodes: code.decode(&mut sequence, format.depth).is_some(),
            complement_decodes: code.decode(&mut vec![0xff; length], format.depth).is_some(),
            size_shown: false,
            size_doubted: false,
            code,
            randomiser,
            block: vec![0; length],
            on_air: Vec::with_capacity(framed),
            symbols: Vec::with_capacity(16 * framed),
            rival_symbols: Vec::with_capacity(16 * framed),
        }
    }

    /// Whether frames are randomised; `None` while nothing has shown it.
    pub fn randomised(&self) -> Option<bool> {
        self.randomised
    }

    /// Whether these are the bytes that trellink's transmitter sends in place of a frame when it has no data.
    pub fn is_idle(&self, bytes: &[u8]) -> bool {
        let length = MARKER.len() + self.block.len();
        let pairs = bytes[..length].iter().zip(self.randomiser.sequence());
        let equal = pairs.filter(|(byte, idle)| byte == idle).count();
        2 * equal > length
    }

    /// Writes the frame's data if it passes every check.
    pub fn verify(
        &mut self,
        candidate: &Candidate<'_>,
        data: &mut [u8],
    ) -> Result<Verified, Rejection> {
        let received = &candidate.bytes[MARKER.len()..];
        let Some(mut randomised) = self.correct(received) else {
            self.size_doubted |= marker_errors(candidate.bytes) == 0;
            return Err(Rejection::Uncorrectable);
        };
        if self.randomised != Some(false) && self.is_periodic() {
            return Err(Rejection::Doubtful);
        }
        encode(&self.on_air, self.format.differential, &mut self.symbols);
        let led = self.has_marker_at(0, candidate);
        let followed = self.has_marker_at(MARKER.len() + self.block.len(), candidate);
        let mut reading_shown = !self.sequence_decodes;
        if self.randomised.is_none() && self.sequence_decodes {
            if is_structured(self.block.iter().copied()) {
                reading_shown = true;
            } else if is_structured(self.sent_block().iter().copied()) {
                self.randomiser.apply(&mut self.block);
                randomised = false;
                reading_shown = true;
            }
        }
        let size_shown = followed || self.check_size(received, randomised)?;
        let shortening = DATA - self.format.frame_bytes / self.format.depth;
        if (shortening <= NEARLY_FULL || !randomised) && !self.is_in_place(received, led, followed)
        {
            return Err(Rejection::Doubtful);
        }
        let verified = self.check_values(candidate.values, followed)?;
        self.size_shown |= size_shown;
        if reading_shown {
            self.randomised = Some(randomised);
        }
        data.copy_from_slice(&self.block[..data.len()]);
        Ok(verified)
    }

    /// Fills `block` and `on_air`. Returns whether the reading that decoded was the randomised one.
    fn correct(&mut self, received: &[u8]) -> Option<bool> {
        let readings: &[bool] = match self.randomised {
            Some(false) => &[false],
            None if !self.sequence_decodes => &[true, false],
            _ => &[true],
        };
        let length = self.block.len();
        for &randomised in readings {
            self.block.copy_from_slice(&received[..length]);
            if randomised {
                self.randomiser.apply(&mut self.block);
            }
            if self
                .code
                .decode(&mut self.block, self.format.depth)
                .is_none()
            {
                continue;
            }
            self.on_air.clear();
            self.on_air
                .extend(MARKER.iter().chain(&self.block).chain(&MARKER));
            if randomised {
                self.randomiser
                    .apply(&mut self.on_air[MARKER.len()..][..length]);
            }
            return Some(randomised);
        }
        None
    }

    /// The corrected block as it was on the air.
    fn sent_block(&self) -> &[u8] {
        &self.on_air[MARKER.len()..][..self.block.len()]
    }

    /// A burst of the Viterbi decoder's errors can wreck a marker that the soft values still show.
    fn has_marker_at(&self, byte: usize, candidate: &Candidate<'_>) -> bool {
        if is_marker(&candidate.bytes[byte..]) {
            return true;
        }
        let known = 16 * byte + 2 * UNKNOWN_BITS..16 * (byte + MARKER.len());
        let mut sum = 0.0;
        let mut energy = 0.0;
        for index in known.clone() {
            sum += candidate.values[index] * self.symbols[index];
            energy += candidate.values[index].powi(2);
        }
        if self.format.differential {
            sum = sum.abs();
        }
        sum > MARKER_CORRELATION * (known.len() as f32 * energy).sqrt()
    }

    fn is_periodic(&self) -> bool {
        let block = self.sent_block();
        (1..=LONGEST_PERIOD * self.format.depth)
            .any(|period| block[period..] == block[..block.len() - period])
    }

    /// For a frame with no marker after it. Returns whether it shows the frame size to be right.
    fn check_size(&mut self, received: &[u8], randomised: bool) -> Result<bool, Rejection> {
        let length = self.block.len();
        let depth = self.format.depth;
        let zeros = self
            .block
            .iter()
            .rev()
            .take_while(|&&byte| byte == 0)
            .count();
        let padding = zeros / depth * depth;
        let zero_at = |index: usize| {
            if randomised {
                self.randomiser.sequence()[index]
            } else {
                0
            }
        };
        let shortened = self.format.frame_bytes < DATA * depth;
        let zeros_follow =
            shortened && (length..length + depth).all(|index| received[index] == zero_at(index));
        if self.size_shown || (padding == 0 && !zeros_follow) {
            return Ok(true);
        }
        if padding > 0 {
            let last = length - padding.min(PARITY / 2 * depth);
            self.size_doubted |= received[last..length] != self.sent_block()[last..];
        }
        match (self.size_doubted, padding) {
            (false, _) => Ok(false),
            (true, 0) => Err(Rejection::Doubtful),
            (true, _) => Err(Rejection::Padded(padding)),
        }
    }

    /// Whether the markers vouch that the block is not a turned copy of the one sent.
    fn is_in_place(&self, received: &[u8], led: bool, followed: bool) -> bool {
        let sent = self.sent_block();
        let length = sent.len();
        let tail = length - ANCHOR_BYTES;
        match (led, followed) {
            (true, true) => true,
            (false, true) => received[tail..length] == sent[tail..],
            (true, false) => {
                let correctable = PARITY / 2 * self.format.depth;
                let earliest = length - correctable;
                let displaced = (earliest..=length + LATEST_MARKER)
                    .any(|at| marker_errors(&received[at..]) <= 1);
                let head_is_right = received[..ANCHOR_BYTES] == sent[..ANCHOR_BYTES];
                // Had the block come late, its corrected head would follow it. Only a clean signal can show otherwise.
                let rest_is_right = received[correctable..length] == sent[correctable..];
                let head_follows = received[length] == sent[0];
                !displaced && (head_is_right || (rest_is_right && !head_follows))
            }
            (false, false) => false,
        }
    }

    /// Compares the soft values with the frame encoded again.
    fn check_values(&mut self, values: &[f32], followed: bool) -> Result<Verified, Rejection> {
        let compared = 2 * UNKNOWN_BITS..self.format.values();
        let count = compared.len() as u32;
        let runs = values[compared.clone()]
            .chunks(POLARITY_RUN)
            .zip(self.symbols[compared].chunks(POLARITY_RUN));
        let mut sum = 0.0;
        let mut squares = 0.0;
        let mut errors = 0;
        for (values, symbols) in runs {
            let products = || {
                values
                    .iter()
                    .zip(symbols)
                    .map(|(value, symbol)| value * symbol)
            };
            let polarity = if self.format.differential {
                products().sum::<f32>().signum()
            } else {
                1.0
            };
            for product in products() {
                sum += polarity * product;
                squares += product * product;
                errors += u32::from(polarity * product < 0.0);
            }
        }
        let amplitude = sum / count as f32;
        let variance = (squares / count as f32 - amplitude * amplitude).max(1e-9);
        if amplitude < LEAST_AGREEMENT {
            return Err(Rejection::Doubtful);
        }
        if self.complement_decodes && !self.format.differential {
            let deviation = (SLIP_DISTANCE * variance).sqrt() / amplitude;
            let needed = (SLIP_DISTANCE - 4.0 * deviation).clamp(0.5, SLIP_DISTANCE / 2.0);
            if self.lead_over_complement(values, followed) / amplitude < needed {
                return Err(Rejection::Doubtful);
            }
        }
        let snr = amplitude * amplitude / (2.0 * variance);
        Ok(Verified {
            values: count,
            errors,
            snr,
            followed,
        })
    }

    /// The evidence, from each end that has a marker, that the frame was sent and not its complement.
    fn lead_over_complement(&mut self, values: &[f32], followed: bool) -> f32 {
        let length = self.block.len();
        for byte in &mut self.on_air[MARKER.len()..][..length] {
            *byte = !*byte;
        }
        encode(&self.on_air, false, &mut self.rival_symbols);
        // A slip any deeper into the block would have spoilt more bytes than the code corrects.
        let reach = 16 * (MARKER.len() + PARITY / 2 * self.format.depth + 2);
        let item = |index: usize| {
            (
                values[index],
                self.symbols[index],
                self.rival_symbols[index],
            )
        };
        let mut lead = lead_over_slip((2 * UNKNOWN_BITS..reach).map(item));
        if followed {
            let end = self.symbols.len();
            lead += lead_over_slip((end - reach..end).rev().map(item));
        }
        lead
    }
}

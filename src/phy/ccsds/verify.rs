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
/// The most bytes by which a marker is looked for late.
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
/// The frame must lead its complement by that distance less this many deviations of the noise: but by at least this many
/// code symbols, and by no more than half the distance.
const SLIP_DEVIATIONS: f32 = 4.0;
const LEAST_LEAD: f32 = 0.5;
/// The wrong bits that a marker may have where none is due.
const DISPLACED_MARKER_ERRORS: u32 = 1;
/// The code symbols for each byte, at rate 1/2.
const BYTE_VALUES: usize = 16;
/// A floor that keeps the Es/N0 of a clean signal finite.
const LEAST_VARIANCE: f32 = 1e-9;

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

/// Which of the two markers around a block were found.
#[derive(Clone, Copy)]
struct Markers {
    before: bool,
    after: bool,
}

/// Which of the patterns that can be added to a whole block are codewords, and so pass the Reed-Solomon check.
#[derive(Clone, Copy)]
struct Ambiguities {
    /// The randomiser's sequence.
    randomiser: bool,
    /// All ones.
    complement: bool,
}

/// What the frames so far say of the frame size.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Size {
    Untested,
    /// A frame has failed in a way that a wrong size would explain.
    Doubted,
    /// A frame has shown it to be right, which is final.
    Shown,
}

/// How the soft values compare with the frame encoded again.
struct Comparison {
    count: u32,
    errors: u32,
    /// The mean and the variance of received times sent values.
    amplitude: f32,
    variance: f32,
}

pub struct Verifier {
    format: Format,
    code: ReedSolomon,
    randomiser: Scrambler,
    /// Whether frames are randomised, once the user or a frame has said.
    randomised: Option<bool>,
    ambiguities: Ambiguities,
    size: Size,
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
        let ambiguities = Ambiguities {
            randomiser: code.decode(&mut sequence, format.depth).is_some(),
            complement: code.decode(&mut vec![0xff; length], format.depth).is_some(),
        };
        Self {
            format,
            randomised: format.randomiser,
            ambiguities,
            size: Size::Untested,
            code,
            randomiser,
            block: vec![0; length],
            on_air: Vec::with_capacity(framed),
            symbols: Vec::with_capacity(BYTE_VALUES * framed),
            rival_symbols: Vec::with_capacity(BYTE_VALUES * framed),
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
        let Some(decoded_as_randomised) = self.correct(received) else {
            if marker_errors(candidate.bytes) == 0 {
                self.doubt_size();
            }
            return Err(Rejection::Uncorrectable);
        };
        if self.randomised != Some(false) && self.is_periodic() {
            return Err(Rejection::Doubtful);
        }
        encode(&self.on_air, self.format.differential, &mut self.symbols);
        let markers = Markers {
            before: self.has_marker_at(0, candidate),
            after: self.has_marker_at(MARKER.len() + self.block.len(), candidate),
        };
        let shown_randomised = self.settle_randomiser(decoded_as_randomised);
        let randomised = shown_randomised.unwrap_or(decoded_as_randomised);
        let shows_size = markers.after || self.check_size(received, randomised)?;
        if self.could_be_turned(randomised) && !self.is_in_place(received, markers) {
            return Err(Rejection::Doubtful);
        }
        let verified = self.check_values(candidate.values, markers.after)?;

        // Only a frame that has passed may settle anything.
        if shows_size {
            self.size = Size::Shown;
        }
        if shown_randomised.is_some() {
            self.randomised = shown_randomised;
        }
        data.copy_from_slice(&self.block[..data.len()]);
        Ok(verified)
    }

    /// Whether this frame is randomised, if it shows that. Where it shows the other reading, `block` is changed to it.
    fn settle_randomiser(&mut self, decoded_as_randomised: bool) -> Option<bool> {
        if !self.ambiguities.randomiser {
            return Some(decoded_as_randomised);
        }
        if self.randomised.is_some() {
            return None;
        }
        if is_structured(self.block.iter().copied()) {
            return Some(true);
        }
        if is_structured(self.sent_block().iter().copied()) {
            self.randomiser.apply(&mut self.block);
            return Some(false);
        }
        None
    }

    /// Whether a copy of the block that is turned by whole bytes could decode too.
    fn could_be_turned(&self, randomised: bool) -> bool {
        let shortening = DATA - self.format.frame_bytes / self.format.depth;
        shortening <= NEARLY_FULL || !randomised
    }

    /// The longest run of wrong bytes that the code corrects.
    fn correctable_bytes(&self) -> usize {
        PARITY / 2 * self.format.depth
    }

    fn doubt_size(&mut self) {
        if self.size == Size::Untested {
            self.size = Size::Doubted;
        }
    }

    /// Fills `block` and `on_air`. Returns whether the reading that decoded was the randomised one.
    fn correct(&mut self, received: &[u8]) -> Option<bool> {
        let readings: &[bool] = match self.randomised {
            Some(false) => &[false],
            None if !self.ambiguities.randomiser => &[true, false],
            _ => &[true],
        };
        let length = self.block.len();
        for &randomised in readings {
            self.block.copy_from_slice(&received[..length]);
            if randomised {
                self.randomiser.apply(&mut self.block);
            }
            let corrected = self.code.decode(&mut self.block, self.format.depth);
            if corrected.is_none() {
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

    /// Whether a marker starts at this byte of the candidate.
    ///
    /// A burst of the Viterbi decoder's errors can wreck a marker that the soft values still show.
    fn has_marker_at(&self, byte: usize, candidate: &Candidate<'_>) -> bool {
        if is_marker(&candidate.bytes[byte..]) {
            return true;
        }
        let known = BYTE_VALUES * byte + 2 * UNKNOWN_BITS..BYTE_VALUES * (byte + MARKER.len());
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

    /// Whether the block is what silence or a tone decodes to.
    fn is_periodic(&self) -> bool {
        let block = self.sent_block();
        (1..=LONGEST_PERIOD * self.format.depth)
            .any(|period| block[period..] == block[..block.len() - period])
    }

    /// For a frame with no marker after it. Returns whether it shows the frame size to be right.
    fn check_size(&mut self, received: &[u8], randomised: bool) -> Result<bool, Rejection> {
        let length = self.block.len();
        let depth = self.format.depth;
        let zeros = self.block.iter().rev().take_while(|&&byte| byte == 0);
        let padding = zeros.count() / depth * depth;
        let could_be_wrong = padding > 0 || self.zeros_follow(received, randomised);
        if self.size == Size::Shown || !could_be_wrong {
            return Ok(true);
        }
        // Zeros that only the correction put there were probably never sent.
        let last = length - padding.min(self.correctable_bytes());
        if received[last..length] != self.sent_block()[last..] {
            self.doubt_size();
        }
        if self.size != Size::Doubted {
            Ok(false)
        } else if padding == 0 {
            Err(Rejection::Doubtful)
        } else {
            Err(Rejection::Padded(padding))
        }
    }

    /// Whether the block could be a longer one that was cut short in its closing zeros.
    fn zeros_follow(&self, received: &[u8], randomised: bool) -> bool {
        let depth = self.format.depth;
        if self.format.frame_bytes >= DATA * depth {
            return false;
        }
        let next = self.block.len()..self.block.len() + depth;
        if randomised {
            received[next.clone()] == self.randomiser.sequence()[next]
        } else {
            received[next].iter().all(|&byte| byte == 0)
        }
    }

    /// Whether the markers vouch that the block is not a turned copy of the one sent.
    fn is_in_place(&self, received: &[u8], markers: Markers) -> bool {
        let sent = self.sent_block();
        let tail = sent.len() - ANCHOR_BYTES;
        match (markers.before, markers.after) {
            (true, true) => true,
            (false, true) => received[tail..sent.len()] == sent[tail..],
            (true, false) => self.starts_in_place(received),
            (false, false) => false,
        }
    }

    /// The same, for a block that has a marker only before it.
    fn starts_in_place(&self, received: &[u8]) -> bool {
        let sent = self.sent_block();
        let length = sent.len();
        let correctable = self.correctable_bytes();
        for place in length - correctable..=length + LATEST_MARKER {
            if marker_errors(&received[place..]) <= DISPLACED_MARKER_ERRORS {
                return false;
            }
        }
        if received[..ANCHOR_BYTES] == sent[..ANCHOR_BYTES] {
            return true;
        }
        // Had the block come late, its corrected head would follow it. Only a clean signal can show otherwise.
        let rest_is_right = received[correctable..length] == sent[correctable..];
        let head_follows = received[length] == sent[0];
        rest_is_right && !head_follows
    }

    /// Checks that the soft values bear the frame out, and not its complement.
    fn check_values(&mut self, values: &[f32], followed: bool) -> Result<Verified, Rejection> {
        let Comparison {
            count,
            errors,
            amplitude,
            variance,
        } = self.compare(values);
        if amplitude < LEAST_AGREEMENT {
            return Err(Rejection::Doubtful);
        }
        if self.ambiguities.complement && !self.format.differential {
            let deviation = (SLIP_DISTANCE * variance).sqrt() / amplitude;
            let least_likely_lead = SLIP_DISTANCE - SLIP_DEVIATIONS * deviation;
            let needed = least_likely_lead.clamp(LEAST_LEAD, SLIP_DISTANCE / 2.0);
            if self.lead_over_complement(values, followed) / amplitude < needed {
                return Err(Rejection::Doubtful);
            }
        }
        Ok(Verified {
            values: count,
            errors,
            snr: amplitude * amplitude / (2.0 * variance),
            followed,
        })
    }

    fn compare(&self, values: &[f32]) -> Comparison {
        let compared = 2 * UNKNOWN_BITS..self.format.values();
        let count = compared.len() as u32;
        let received_runs = values[compared.clone()].chunks(POLARITY_RUN);
        let sent_runs = self.symbols[compared].chunks(POLARITY_RUN);
        let mut sum = 0.0;
        let mut squares = 0.0;
        let mut errors = 0;
        for (received, sent) in received_runs.zip(sent_runs) {
            let products = received.iter().zip(sent).map(|(y, x)| y * x);
            let mut polarity = 1.0;
            if self.format.differential {
                polarity = products.clone().sum::<f32>().signum();
            }
            for product in products {
                sum += polarity * product;
                squares += product * product;
                errors += u32::from(polarity * product < 0.0);
            }
        }
        let amplitude = sum / count as f32;
        Comparison {
            count,
            errors,
            amplitude,
            variance: (squares / count as f32 - amplitude * amplitude).max(LEAST_VARIANCE),
        }
    }

    /// The evidence, from each end that has a marker, that the frame was sent and not its complement.
    fn lead_over_complement(&mut self, values: &[f32], followed: bool) -> f32 {
        let length = self.block.len();
        for byte in &mut self.on_air[MARKER.len()..][..length] {
            *byte = !*byte;
        }
        encode(&self.on_air, false, &mut self.rival_symbols);
        // A slip any deeper into the block would have spoilt more bytes than the code corrects.
        const MARGIN_BYTES: usize = 2;
        let reach = BYTE_VALUES * (MARKER.len() + self.correctable_bytes() + MARGIN_BYTES);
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

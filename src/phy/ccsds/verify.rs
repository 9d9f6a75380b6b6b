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
//! | The frame with zeros added or cut off | A wrong frame size | Zeros at the end that were not received, and the next marker's place |
//! | The frame plus the randomiser | No randomiser at the transmitter | See [`super::randomiser`] |
//!
//! The checks cost a few good frames in a hundred at the code's threshold, and only where no marker follows. A block
//! between two markers that does not decode gets a [second pass](super::second_pass).

use super::MARKER;
use super::candidate::{BYTES_AFTER, Candidate, Comparison, MARKER_SCORE, marker_errors};
use super::layout::{Format, Outer};
use super::line::InnerCode;
use super::randomiser::is_structured;
use super::second_pass::SecondPass;
use crate::coding::Decision;
use crate::coding::reed_solomon::{DATA, PARITY, ReedSolomon};
use crate::coding::scrambler::Scrambler;

/// The most bytes by which a marker is looked for late.
const LATEST_MARKER: usize = 2;
/// The bytes at an end of the block that must have come right, if that end alone is to vouch for the frame's place.
const ANCHOR_BYTES: usize = 2;
/// With no inner code, errors come one by one, so a byte may have this many although all around it are right.
const SCATTERED_ERRORS: u32 = 2;
/// A code shortened by more than this has no codewords among the turned copies of a randomised frame.
const NEARLY_FULL: usize = 2;
/// The longest period, in bytes per codeword, that is taken for a tone.
const LONGEST_PERIOD: usize = 17;
/// The least mean of received times sent values, at unit power. A frame at the code's threshold has 0.75.
const LEAST_AGREEMENT: f32 = 0.4;
/// The same for GMSK with no precoding, where such a frame has about half of that.
const LEAST_AGREEMENT_OF_PRODUCTS: f32 = 0.25;
/// A phase slip and a change of data that mimics it differ in some number of values: 6 at rate 1/2, and none with no
/// inner code. The frame must lead its complement by that distance less this many deviations of the noise: but by at
/// least this many values, and by no more than half the distance.
const SLIP_DEVIATIONS: f32 = 4.0;
const LEAST_LEAD: f32 = 0.5;
/// Under this distance the noise could hide a slip, so one is assumed only if the frame falls this far behind, or if the
/// next marker is inverted.
const TELLING_DISTANCE: f32 = 4.0;
const MOST_LAG: f32 = 0.5;
/// The wrong bits that a marker may have where none is due.
const DISPLACED_MARKER_ERRORS: u32 = 1;

/// Why a candidate is no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    Uncorrectable,
    /// It decodes, but may not be what was sent.
    Doubtful,
    /// It decodes as a frame that is shorter by this many bytes.
    Padded(usize),
}

/// What the values say of a frame that has passed every check.
pub struct Verified {
    /// With the frame encoded again.
    pub comparison: Comparison,
    /// Whether the next frame's marker came straight after it.
    pub followed: bool,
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
    /// A frame has shown it to be right. A frame of another size may still come among them.
    Shown,
}

pub struct Verifier {
    format: Format,
    depth: usize,
    code: ReedSolomon,
    /// If the decoder is told the values themselves.
    second_pass: Option<SecondPass>,
    /// What a frame with no randomiser has added to it.
    zeros: Vec<u8>,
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

/// Whether a block is what silence, a tone or fill decodes to.
pub fn is_periodic(block: &[u8], depth: usize) -> bool {
    (1..=LONGEST_PERIOD * depth).any(|period| block[period..] == block[..block.len() - period])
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
    pub fn new(format: Format, outer: Outer, randomised: Option<bool>, decision: Decision) -> Self {
        let length = format.block_bytes();
        let framed = length + 2 * MARKER.len();
        let randomiser = Scrambler::ccsds(length + BYTES_AFTER);
        let mut code = ReedSolomon::new(outer.basis);
        let mut sequence = randomiser.sequence()[..length].to_vec();
        let ambiguities = Ambiguities {
            randomiser: code.decode(&mut sequence, outer.depth).is_some(),
            complement: code.decode(&mut vec![0xff; length], outer.depth).is_some(),
        };
        let mut second_pass = None;
        if decision == Decision::Soft {
            second_pass = Some(SecondPass::new(&format, outer));
        }
        Self {
            format,
            depth: outer.depth,
            randomised,
            ambiguities,
            size: Size::Untested,
            code,
            second_pass,
            zeros: vec![0; length],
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

    /// Writes the frame's data if it passes every check.
    pub fn verify(
        &mut self,
        candidate: &Candidate<'_>,
        data: &mut [u8],
    ) -> Result<Verified, Rejection> {
        let received = &candidate.bytes[MARKER.len()..];
        let markers = Markers {
            before: candidate.has_marker_at(0, &mut self.symbols),
            after: candidate.has_marker_at(self.format.period_bytes(), &mut self.symbols),
        };
        let Some(mut randomised) = self.correct(candidate, markers) else {
            if marker_errors(candidate.bytes) == 0 {
                self.doubt_size();
            }
            return Err(Rejection::Uncorrectable);
        };
        self.on_air.clear();
        self.on_air
            .extend(MARKER.iter().chain(&self.block).chain(&MARKER));
        if randomised {
            self.randomiser
                .apply(&mut self.on_air[MARKER.len()..][..self.block.len()]);
        }
        if self.randomised != Some(false) && is_periodic(self.sent_block(), self.depth) {
            return Err(Rejection::Doubtful);
        }
        let mut shows_randomiser = !self.ambiguities.randomiser;
        if self.ambiguities.randomiser
            && self.randomised.is_none()
            && let Some(by_structure) = self.choose_reading_by_structure()
        {
            randomised = by_structure;
            shows_randomiser = true;
        }
        let mut shows_size = true;
        if !markers.after {
            shows_size = self.check_size(received, randomised)?;
        }
        if self.could_be_turned(randomised) && !self.is_in_place(received, markers) {
            return Err(Rejection::Doubtful);
        }
        let comparison = self.check_values(candidate, markers.after)?;

        // Only a frame that has passed may settle anything.
        if shows_size {
            self.size = Size::Shown;
        }
        if shows_randomiser {
            self.randomised = Some(randomised);
        }
        data.copy_from_slice(&self.block[..data.len()]);
        Ok(Verified {
            comparison,
            followed: markers.after,
        })
    }

    /// For a block that decodes both ways. Returns whether it is randomised, if its data show that, and leaves that
    /// reading in `block`.
    fn choose_reading_by_structure(&mut self) -> Option<bool> {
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
        let shortening = DATA - self.format.frame_bytes / self.depth;
        shortening <= NEARLY_FULL || !randomised
    }

    /// The longest run of wrong bytes that the code corrects.
    fn correctable_bytes(&self) -> usize {
        PARITY / 2 * self.depth
    }

    fn doubt_size(&mut self) {
        if self.size == Size::Untested {
            self.size = Size::Doubted;
        }
    }

    /// Fills `block`. Returns whether the reading that decoded was the randomised one.
    fn correct(&mut self, candidate: &Candidate<'_>, markers: Markers) -> Option<bool> {
        let readings: &[bool] = match self.randomised {
            Some(false) => &[false],
            None if !self.ambiguities.randomiser => &[true, false],
            _ => &[true],
        };
        let length = self.block.len();
        for &randomised in readings {
            self.block
                .copy_from_slice(&candidate.bytes[MARKER.len()..][..length]);
            if randomised {
                self.randomiser.apply(&mut self.block);
            }
            let corrected = self.code.decode_all_or_none(&mut self.block, self.depth);
            if corrected.is_some() {
                return Some(randomised);
            }
        }
        if !markers.before || !markers.after {
            return None;
        }
        let second_pass = self.second_pass.as_mut()?;
        for &randomised in readings {
            let mask = if randomised {
                &self.randomiser.sequence()[..length]
            } else {
                &self.zeros
            };
            if second_pass.decode(&mut self.code, candidate, mask, &mut self.block) {
                return Some(randomised);
            }
        }
        None
    }

    /// The corrected block as it was on the air.
    fn sent_block(&self) -> &[u8] {
        &self.on_air[MARKER.len()..][..self.block.len()]
    }

    /// For a frame with no marker after it. Returns whether it shows the frame size to be right.
    fn check_size(&mut self, received: &[u8], randomised: bool) -> Result<bool, Rejection> {
        let length = self.block.len();
        let depth = self.depth;
        let zeros = self.block.iter().rev().take_while(|&&byte| byte == 0);
        let padding = zeros.count() / depth * depth;
        let could_be_wrong = padding > 0 || self.zeros_follow(received, randomised);
        if !could_be_wrong {
            return Ok(true);
        }
        if self.size == Size::Shown {
            if self.is_of_another_size(received, padding, randomised) {
                return Err(Rejection::Doubtful);
            }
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

    /// Whether a block that ends in `padding` zeros was sent shorter or longer than the frames before it.
    ///
    /// One good frame in 256 ends in a zero, but hardly any in zeros that were mostly received as something else.
    fn is_of_another_size(&self, received: &[u8], padding: usize, randomised: bool) -> bool {
        let sent = self.sent_block();
        let length = sent.len();
        let zeros = length - padding.min(self.correctable_bytes())..length;
        let corrected = zeros
            .clone()
            .filter(|&place| received[place] != sent[place]);
        if padding > 0 && 2 * corrected.count() >= zeros.len() {
            return true;
        }
        let has_marker =
            |place: usize| marker_errors(&received[place..]) <= DISPLACED_MARKER_ERRORS;
        let is_shorter = zeros.clone().any(has_marker);
        let is_longer = self.zeros_follow(received, randomised) && has_marker(length + self.depth);
        is_shorter || is_longer
    }

    /// Whether the block could be a longer one that was cut short in its closing zeros.
    fn zeros_follow(&self, received: &[u8], randomised: bool) -> bool {
        let depth = self.depth;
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
        let tolerated = match self.format.line.code {
            InnerCode::None => SCATTERED_ERRORS,
            _ => 0,
        };
        let head_follows = (received[length] ^ sent[0]).count_ones() <= tolerated;
        rest_is_right && !head_follows
    }

    /// Checks that the soft values bear the frame out, and not its complement.
    fn check_values(
        &mut self,
        candidate: &Candidate<'_>,
        followed: bool,
    ) -> Result<Comparison, Rejection> {
        let line = self.format.line;
        line.encode(candidate.phase, &self.on_air, &mut self.symbols);
        let end = candidate.byte_width() * self.format.period_bytes();
        let comparison = candidate.compare(&self.symbols, candidate.unknown()..end);
        let is_product = line.precoding == Some(false);
        let least = if is_product {
            LEAST_AGREEMENT_OF_PRODUCTS
        } else {
            LEAST_AGREEMENT
        };
        if comparison.amplitude() < least {
            return Err(Rejection::Doubtful);
        }
        // A phase slip changes neither the products of GMSK's pseudo-symbols nor differential data.
        if self.ambiguities.complement
            && !is_product
            && !line.differential
            && self.could_be_complement(candidate, &comparison, followed)
        {
            return Err(Rejection::Doubtful);
        }
        Ok(comparison)
    }

    /// Weighs the evidence, from each end that has a marker, that the frame was sent and not its complement.
    fn could_be_complement(
        &mut self,
        candidate: &Candidate<'_>,
        comparison: &Comparison,
        followed: bool,
    ) -> bool {
        let length = self.block.len();
        for byte in &mut self.on_air[MARKER.len()..][..length] {
            *byte = !*byte;
        }
        let line = self.format.line;
        line.encode(candidate.phase, &self.on_air, &mut self.rival_symbols);
        // A slip any deeper into the block would have spoilt more bytes than the code corrects, with erasures too.
        const MARGIN_BYTES: usize = 8;
        let reach_bytes = MARKER.len() + self.correctable_bytes() + MARGIN_BYTES * self.depth;
        let reach = candidate.byte_width() * reach_bytes;
        let head = candidate.unknown()..reach;
        let tail = self.symbols.len() - reach..self.symbols.len();
        let item = |values: &[f32], index: usize| {
            let rival_symbol = self.rival_symbols[index];
            (values[index], self.symbols[index], rival_symbol)
        };
        let received = |index: usize| item(candidate.values, index);
        let distance = lead_over_slip(head.clone().map(|index| item(&self.symbols, index)));
        let mut lead = lead_over_slip(head.map(received));
        if followed {
            lead += lead_over_slip(tail.rev().map(received));
        }
        lead /= comparison.amplitude();

        if distance >= TELLING_DISTANCE {
            let deviation = (distance * comparison.variance()).sqrt() / comparison.amplitude();
            let least_likely_lead = distance - SLIP_DEVIATIONS * deviation;
            return lead < least_likely_lead.clamp(LEAST_LEAD, distance / 2.0);
        }
        if followed {
            // It would take a second slip to bring the next marker upright, so noise is the likelier cause of a lag.
            return lead < -TELLING_DISTANCE;
        }
        let next = candidate.marker_at(self.format.period_bytes(), &mut self.rival_symbols);
        lead < -MOST_LAG || next.score() < -MARKER_SCORE
    }
}

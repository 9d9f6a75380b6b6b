//! The inner decoders: from the values after a marker to a [`Candidate`].

use super::MARKER;
use super::candidate::{BYTES_AFTER, Candidate, Comparison};
use super::line::{InnerCode, Line};
use super::marker::Place;
use super::unprecoded::JointDecoder;
use super::values::{Reading, SoftValues, View};
use crate::Result;
use crate::coding::viterbi::Packed;
use crate::coding::{Decision, Decode, DecoderOptions, Scheme};

/// Bytes decoded before a frame, so that its start is as safe as its middle.
const BYTES_BEFORE: usize = 8;
/// The steps within which the survivors of a punctured code merge. Rate 7/8 needs the most.
const PUNCTURED_DEPTH: usize = 192;

/// The Viterbi decoders take the ends for state 0. Erasing a byte at each lets them start and end in any.
pub fn free_ends(full: &mut [f32]) {
    const BYTE_WIDTH: usize = 16;
    let last = full.len() - BYTE_WIDTH;
    full[..BYTE_WIDTH].fill(0.0);
    full[last..].fill(0.0);
}

/// Undoes any line.
pub struct InnerDecoder {
    decision: Decision,
    scheme: Scheme,
    unpunctured: Box<dyn Decode>,
    punctured: Packed,
    /// For GMSK with no precoding.
    joint: Option<JointDecoder>,
    /// Whether that is passed over, for the sake of a frame with a phase slip.
    pub avoids_joint: bool,
    /// The values as they were on the air, and in full form; and the bytes that they decode to.
    sent: Vec<f32>,
    full: Vec<f32>,
    bytes: Vec<u8>,
}

impl InnerDecoder {
    /// The most values after a marker's start that decoding a block of this size reads.
    pub const fn reach(block_bytes: usize) -> usize {
        16 * (MARKER.len() + block_bytes + BYTES_AFTER)
    }

    /// For blocks of up to this size.
    pub fn new(block_bytes: usize, decision: Decision, is_gmsk: bool) -> Result<Self> {
        let bytes = BYTES_BEFORE + MARKER.len() + block_bytes + BYTES_AFTER;
        let scheme: Scheme = "conv:171,133:pam2".parse()?;
        let options = DecoderOptions::new(Decision::Soft, bytes);
        let punctured = scheme
            .trellis()
            .and_then(|trellis| Packed::with_depth(trellis, options.level, PUNCTURED_DEPTH))
            .ok_or_else(|| failed!("the K=7 code has no decoder"))?;
        let mut joint = None;
        if is_gmsk && decision == Decision::Soft {
            joint = Some(JointDecoder::new(options)?);
        }
        Ok(Self {
            joint,
            avoids_joint: false,
            decision,
            unpunctured: scheme.value_decoder(options)?,
            punctured,
            scheme,
            sent: Vec::with_capacity(16 * bytes),
            full: Vec::with_capacity(16 * bytes),
            bytes: Vec::with_capacity(bytes),
        })
    }

    pub fn decodes_jointly(&self, line: &Line) -> bool {
        let has_joint_code = line.precoding == Some(false) && line.code == InnerCode::Half;
        has_joint_code && self.joint.is_some() && !self.avoids_joint
    }

    /// The Es/N0 of the demodulator's own values in a range, with no help from the code.
    pub fn blind_snr(&mut self, values: &SoftValues, start: i64, end: i64) -> f32 {
        self.sent.resize((end - start) as usize, 0.0);
        values.read(&Reading::of(View::Plain), start, &mut self.sent);
        Comparison::of_sliced(&self.sent).snr_of_slicer()
    }

    fn quantise(&mut self) {
        match self.decision {
            Decision::Soft => {}
            Decision::ThreeBit => {
                let constellation = self.scheme.constellation();
                constellation.quantise_to_3_bits(&mut self.sent);
            }
            Decision::Hard => {
                for value in &mut self.sent {
                    *value = value.signum();
                }
            }
        }
    }

    fn decode_full(&mut self, code: InnerCode) {
        if code == InnerCode::None {
            for (byte, values) in self.bytes.iter_mut().zip(self.full.chunks(8)) {
                *byte = values
                    .iter()
                    .fold(0, |byte, &value| byte << 1 | u8::from(value > 0.0));
            }
            return;
        }
        free_ends(&mut self.full);
        if code.is_punctured() {
            self.punctured.decode(&self.full, &mut self.bytes);
        } else {
            self.unpunctured.decode(&self.full, 1.0, &mut self.bytes);
        }
    }

    /// Decodes the marker at `place`, a block, and what follows it.
    pub fn decode(
        &mut self,
        values: &SoftValues,
        line: Line,
        place: &Place,
        block_bytes: usize,
    ) -> Candidate<'_> {
        let code = line.code;
        let bytes = BYTES_BEFORE + MARKER.len() + block_bytes + BYTES_AFTER;
        let phase = code.phase_after(place.phase, -8 * BYTES_BEFORE as isize);
        let from = place.start - code.values(phase, 8 * BYTES_BEFORE) as i64;
        self.sent.resize(code.values(phase, 8 * bytes), 0.0);
        self.full.resize(8 * bytes * code.width(), 0.0);
        self.bytes.resize(bytes, 0);

        values.read(&place.reading, from, &mut self.sent);
        self.quantise();
        code.depuncture(phase, &self.sent, &mut self.full);
        let is_joint = self.decodes_jointly(&line);
        match &mut self.joint {
            Some(joint) if is_joint => {
                joint.decode(
                    values,
                    place,
                    BYTES_BEFORE,
                    line.differential,
                    &mut self.bytes,
                );
            }
            _ => self.decode_full(code),
        }
        if line.differential {
            for i in (1..bytes).rev() {
                let delayed = self.bytes[i] >> 1 | self.bytes[i - 1] << 7;
                self.bytes[i] ^= delayed;
            }
        }
        if line.differential && code == InnerCode::None {
            // The marker's first bit hangs on the value before it, which a burst that starts with its marker lacks.
            self.bytes[BYTES_BEFORE] = self.bytes[BYTES_BEFORE] & 0x7f | MARKER[0] & 0x80;
        }
        if self.decision != Decision::Soft {
            // The frame is checked, and the signal is measured, on the values themselves.
            values.read(&place.reading, from, &mut self.sent);
            code.depuncture(phase, &self.sent, &mut self.full);
        }
        Candidate {
            line,
            phase: place.phase,
            bytes: &self.bytes[BYTES_BEFORE..],
            values: &self.full[8 * BYTES_BEFORE * code.width()..],
        }
    }
}

//! Packets to QPSK symbols.

use super::interleaver::{BRANCHES, DelayLine};
use super::outer::{OuterCode, disperse};
use super::packet::DvbsPacket;
use super::rate::CodeRate;
use super::{FRAME_BITS, GROUP_PACKETS};
use crate::Complex32;
use crate::phy::ccsds::line::LineEncoder;
use crate::phy::transport::{NULL_PACKET, Packet};
use crate::stage::{Input, Output, Progress, Stage};
use std::f32::consts::FRAC_1_SQRT_2;

/// The null packets after a burst. Eleven empty the interleaver, and the others show a receiver that nothing was cut off.
const FLUSH_PACKETS: usize = BRANCHES - 1 + 5;

/// Encodes packets as DVB-S. Each burst starts as a transmitter does when it is switched on, and ends with 16 null packets.
pub struct DvbsEncoder {
    rate: CodeRate,
    outer: OuterCode,
    interleaver: DelayLine,
    inner: LineEncoder,
    /// The next packet's place in its group.
    place: usize,
    /// A frame's values in full form, and one that waits for its Q.
    values: Vec<f32>,
    in_phase: Option<f32>,
    /// The null packets that must still follow the last one that came in.
    flush_due: usize,
}

impl DvbsEncoder {
    /// An encoder at this rate.
    pub fn new(rate: CodeRate) -> Self {
        Self {
            rate,
            outer: OuterCode::new(),
            interleaver: DelayLine::new(),
            inner: LineEncoder::new(rate.line()),
            place: 0,
            values: Vec::with_capacity(2 * FRAME_BITS),
            in_phase: None,
            flush_due: 0,
        }
    }

    /// Returns the symbols written.
    fn encode(&mut self, mut packet: Packet, symbols: &mut [Complex32]) -> usize {
        disperse(&mut packet, self.place);
        self.place = (self.place + 1) % GROUP_PACKETS;
        self.interleaver.push(&self.outer.encode(&packet));
        let frame = self.interleaver.interleaved();
        self.inner.encode(&frame, &mut self.values);

        let mut count = 0;
        for &value in self.values.iter().filter(|&&value| value != 0.0) {
            // A 0 is positive on the air.
            let level = -value * FRAC_1_SQRT_2;
            match self.in_phase.take() {
                Some(in_phase) => {
                    symbols[count] = Complex32::new(in_phase, level);
                    count += 1;
                }
                None => self.in_phase = Some(level),
            }
        }
        count
    }
}

impl Stage for DvbsEncoder {
    type In = DvbsPacket;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        FRAME_BITS
    }

    fn step(
        &mut self,
        input: Input<'_, DvbsPacket>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let Some(item) = input.items.first() else {
            if !input.is_last() || self.flush_due == 0 {
                return None;
            }
            self.flush_due -= 1;
            return Some(Progress::gave(self.encode(NULL_PACKET, output.items)));
        };
        let mut produced = 0;
        if let Some(&packet) = item.data() {
            produced = self.encode(packet, output.items);
            self.flush_due = FLUSH_PACKETS;
        }
        Some(Progress {
            consumed: 1,
            produced,
        })
    }

    fn next_burst(&mut self) {
        self.interleaver = DelayLine::new();
        self.inner = LineEncoder::new(self.rate.line());
        self.place = 0;
        self.in_phase = None;
    }
}

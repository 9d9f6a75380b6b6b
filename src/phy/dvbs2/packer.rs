//! Mode adaptation: cuts a stream of packets into baseband frames.
//!
//! Each packet's sync byte is replaced by the CRC of the packet before it, and packets run on from frame to frame. Here a
//! packet is queued together with its own CRC, so that a stream's last packet can be checked too.

use super::baseband::{BasebandHeader, CRC};
use super::frames::FrameInfo;
use super::mode::{BASEBAND_HEADER_BYTES, MOST_BCH_BYTES};
use super::{BasebandFrame, Mode};
use crate::Result;
use crate::phy::transport::{PACKET_BYTES, Packet};

/// The most modes that are sent in turn.
const MOST_MODES: usize = 256;

/// Puts the packets of a transport stream into frames, whose modes follow a list again and again.
///
/// ```
/// use trellink::phy::dvbs2::Packer;
/// use trellink::phy::transport::test_packet;
///
/// let mut packer = Packer::new(&["qpsk:1/4:short".parse()?], 0.35)?;
/// let mut frame = Default::default();
/// while packer.has_room() {
///     packer.add(test_packet(0));
/// }
/// assert_eq!(packer.take_frame(&mut frame), 374);
/// # Ok::<(), trellink::Error>(())
/// ```
pub struct Packer {
    modes: Vec<Mode>,
    /// The next frame's place in that list.
    turn: usize,
    header: BasebandHeader,
    queue: Vec<u8>,
    /// The bytes in the queue before a packet's start.
    first_packet: usize,
}

impl Packer {
    /// For up to 256 modes, not all of them dummies. The frames name the `rolloff`, which is 0.35, 0.25 or 0.2.
    pub fn new(modes: &[Mode], rolloff: f64) -> Result<Self> {
        require!(
            modes.len() <= MOST_MODES,
            "{} MODCODs are too many; give up to {MOST_MODES}",
            modes.len()
        );
        let mut carriers = modes.iter().filter(|&&mode| mode != Mode::DUMMY);
        let Some(first) = carriers.next() else {
            return Err(invalid!(
                "dummy frames carry nothing; give a MODCOD too, as in qpsk:1/2,dummy"
            ));
        };
        let has_one_mode = carriers.all(|mode| mode == first);
        let mut queue = Vec::with_capacity(MOST_BCH_BYTES + PACKET_BYTES);
        // No packet comes before the first, so its CRC is that of nothing.
        queue.push(CRC.checksum(&[]));
        Ok(Self {
            modes: modes.to_vec(),
            turn: 0,
            header: BasebandHeader::new(rolloff, has_one_mode)?,
            queue,
            first_packet: 0,
        })
    }

    /// The next frame's mode.
    pub fn mode(&self) -> Mode {
        self.modes[self.turn]
    }

    /// Whether the next frame can take more than is waiting.
    pub fn has_room(&self) -> bool {
        self.queue.len() < self.mode().data_bytes()
    }

    /// Whether a packet, or a part of one, is waiting for a frame.
    pub fn has_data(&self) -> bool {
        let has_only_a_crc = self.queue.len() == 1 && self.first_packet == 0;
        !self.queue.is_empty() && !has_only_a_crc
    }

    /// Queues a packet. Its first byte is not looked at.
    pub fn add(&mut self, packet: &Packet) {
        self.queue.extend_from_slice(&packet[1..]);
        self.queue.push(CRC.checksum(&packet[1..]));
    }

    /// Writes the next frame, padded if too little is waiting. Returns the bytes in its data field.
    pub fn take_frame(&mut self, frame: &mut BasebandFrame) -> usize {
        let mode = self.mode();
        self.turn = (self.turn + 1) % self.modes.len();
        frame.info = FrameInfo::sent_in(mode);
        let bytes = self.queue.len().min(mode.data_bytes());
        frame.bytes[..mode.bch_bytes()].fill(0);
        let header = self.header.holding(bytes, self.first_packet);
        header.write(&mut frame.bytes);
        frame.bytes[BASEBAND_HEADER_BYTES..][..bytes].copy_from_slice(&self.queue[..bytes]);
        self.queue.drain(..bytes);
        self.first_packet =
            (self.first_packet + PACKET_BYTES - bytes % PACKET_BYTES) % PACKET_BYTES;
        bytes
    }
}

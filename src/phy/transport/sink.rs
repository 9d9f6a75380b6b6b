//! Counts the packets that a receiver has decoded, and writes the good ones.
//!
//! A packet that failed its check is never written. If the stream is the test pattern, its bits count in the BER all the
//! same. Any other stream has no BER, since nothing says what was sent.

use super::packet::{NULL_PACKET, PACKET_BITS, PACKET_BYTES, Packet, is_null};
use super::pattern::{RECOGNISABLE_ERRORS, nearest_test_packet, number_in, test_packet};
use crate::Result;
use crate::io::Output;
use crate::measure::{Bursts, ErrorCount, Monitor, Statistics, bit_errors};
use crate::phy::{Metering, Origin};

/// Room for the packets between two flushes. The longest DVB-S2 frame has 39.
const PENDING_PACKETS: usize = 64;

/// What the stream has been seen to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Unknown,
    /// The test pattern, and the number of the packet that is due.
    Pattern(u64),
    Data,
}

pub struct PacketSink {
    file: Option<Output>,
    /// Good packets that have yet to be written.
    pending: Vec<u8>,
    content: Content,
    /// The errors of the packets since the last frame's end.
    frame_errors: ErrorCount,
    /// Packets since the start, whatever has been reset since. Padding is not among the good ones.
    good: u64,
    lost: u64,
    bits_wanted: u64,
    /// Whether an output was named, which must then get the whole stream.
    has_output: bool,
    /// Whether this run's transmitter says how many packets there were.
    is_link: bool,
    /// Whether there has been a silence that the user has yet to be told of.
    has_paused: bool,
    monitor: Monitor,
}

impl PacketSink {
    /// It opens the output, with [`Metering::begin`].
    pub fn new(metering: &Metering, monitor: &Monitor) -> Result<Self> {
        let file = metering.begin(monitor)?;
        monitor.shared().statistics.transport_mut();
        Ok(Self {
            file,
            pending: Vec::with_capacity(PENDING_PACKETS * PACKET_BYTES),
            content: Content::Unknown,
            frame_errors: ErrorCount::default(),
            good: 0,
            lost: 0,
            bits_wanted: metering.bits.unwrap_or(u64::MAX),
            has_output: metering.output.is_some(),
            is_link: matches!(metering.origin, Origin::Simulation | Origin::OwnRadio),
            has_paused: false,
            monitor: monitor.clone(),
        })
    }

    /// Whether it has had all the bits that the run asks for.
    pub fn is_satisfied(&self) -> bool {
        self.bits_wanted == 0
    }

    /// The wrong bits in a packet, if it is one of the test pattern.
    fn compare(&mut self, packet: &Packet, is_good: bool) -> Option<u64> {
        let mut nearest = None;
        if self.content != Content::Data || packet == test_packet(number_in(packet)) {
            nearest = nearest_test_packet(packet);
        }
        if let Some((number, errors)) = nearest {
            self.content = Content::Pattern(number + 1);
            return Some(errors);
        }
        if is_good {
            if !is_null(packet) {
                self.content = Content::Data;
            }
            return None;
        }
        let Content::Pattern(due) = self.content else {
            return None;
        };
        if bit_errors(&NULL_PACKET, packet) < RECOGNISABLE_ERRORS {
            return None;
        }
        self.content = Content::Pattern(due + 1);
        Some(bit_errors(test_packet(due), packet))
    }

    /// Takes a packet that passed every check, or the best guess at one that did not. It does no I/O.
    pub fn add(&mut self, packet: &Packet, is_good: bool, statistics: &mut Statistics) {
        if is_good && *packet == NULL_PACKET {
            statistics.transport_mut().padding += 1;
            return;
        }
        statistics.payload_bits += PACKET_BITS;
        self.bits_wanted = self.bits_wanted.saturating_sub(PACKET_BITS);
        match self.compare(packet, is_good) {
            Some(errors) => {
                let burst = Bursts::OUTER_CODE.size;
                self.frame_errors.add_batch(PACKET_BITS, errors, burst);
            }
            None if !is_good => statistics.lost_bits += PACKET_BITS,
            // Null packets beside the pattern must not make its BER look like that of checked data.
            None if self.content == Content::Data => statistics.checked_bits += PACKET_BITS,
            None => {}
        }
        if !is_good {
            self.lost += 1;
            statistics.transport_mut().packets_lost += 1;
            return;
        }
        self.good += 1;
        statistics.transport_mut().packets += 1;
        if self.file.is_some() {
            self.pending.extend_from_slice(packet);
        }
    }

    /// Counts packets of which nothing arrived.
    pub fn lose(&mut self, packets: u64, statistics: &mut Statistics) {
        self.lost += packets;
        statistics.transport_mut().packets_lost += packets;
        statistics.lost_bits += packets * PACKET_BITS;
        if let Content::Pattern(due) = &mut self.content {
            *due += packets;
        }
    }

    /// Takes note of a silence after the end of a transmission, with time for packets in it. It does no I/O.
    pub fn pause(&mut self) {
        self.has_paused = true;
    }

    /// Adds the errors of the packets since the last call to the BER, as those of one frame, and returns them.
    pub fn end_frame(&mut self, statistics: &mut Statistics) -> ErrorCount {
        let mut errors = std::mem::take(&mut self.frame_errors);
        if errors.bits > 0 {
            errors.end_frame(errors.errors);
            statistics.errors.merge(&errors);
        }
        errors
    }

    /// Writes the good packets, and stops the run if it has its bits. The monitor's lock must not be held.
    pub fn flush(&mut self) -> Result<()> {
        if let Some(file) = &mut self.file
            && !self.pending.is_empty()
        {
            let written = file.write(&self.pending);
            self.pending.clear();
            written?;
        }
        if std::mem::take(&mut self.has_paused) && !self.is_link {
            let warning = "There was a silence between two transmissions; if others were missed in it, their packets are not counted as lost.";
            self.monitor.warn(warning.into());
        }
        if self.is_satisfied() {
            self.monitor.stop();
        }
        Ok(())
    }

    /// In a link, the packets that were lost are exactly those that were sent and did not arrive.
    fn reconcile(&mut self, sent: u64, statistics: &mut Statistics) {
        let missing = sent.saturating_sub(self.good);
        if missing >= self.lost {
            self.lose(missing - self.lost, statistics);
            return;
        }
        // The others were padding.
        let excess = self.lost - missing;
        let counts = statistics.transport_mut();
        counts.packets_lost = counts.packets_lost.saturating_sub(excess);
        statistics.lost_bits = statistics.lost_bits.saturating_sub(excess * PACKET_BITS);
        self.lost = missing;
    }

    /// Fails if a file that was written, or that this run sent, has lost packets. The monitor's lock must not be held.
    pub fn close(&mut self) -> Result<()> {
        self.flush()?;
        self.file = None;
        let monitor = self.monitor.clone();
        let mut shared = monitor.shared();
        if self.is_link && !monitor.is_stopped() {
            self.reconcile(shared.packets_made, &mut shared.statistics);
        }
        // A reader that has closed its pipe wants no more of the stream, whole or not.
        let is_wanted = (self.has_output || shared.upload.is_some()) && !shared.pipe_closed;
        if is_wanted && shared.statistics.ever_locked && self.lost > 0 {
            // A lone receiver can only judge from the time how many there were.
            let about = if self.is_link { "" } else { "about " };
            return Err(failed!(
                "the stream is incomplete: {about}{} of {} packets were lost, and are left out of it; it needs a cleaner signal",
                self.lost,
                self.good + self.lost
            ));
        }
        Ok(())
    }
}

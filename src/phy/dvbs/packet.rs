//! The item that travels between this format's stages.

use super::rate::CodeRate;
use crate::Result;
use crate::dsp::PowerRange;
use crate::phy::transport::{PACKET_BYTES, Packet, SYNC_BYTE};
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Report {
    /// No packet: a receiver is still searching, or a transmitter's input has paused.
    Nothing,
    Good,
    Failed,
}

/// How the values of some bytes agree with what those were decoded as.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Fit {
    pub values: u32,
    /// The values of the wrong sign.
    pub errors: u32,
    /// The sum of the values, each taken along what was sent, and that of their squares.
    pub along: f32,
    pub energy: f32,
}

impl Fit {
    /// The most that is reported: 60 dB.
    const MAX_ESN0: f32 = 1e6;

    pub fn add(&mut self, other: &Self) {
        self.values += other.values;
        self.errors += other.errors;
        self.along += other.along;
        self.energy += other.energy;
    }

    pub fn esn0(&self) -> f32 {
        let signal = self.along * self.along / self.values.max(1) as f32;
        let least_noise = (signal / Self::MAX_ESN0).max(f32::MIN_POSITIVE);
        signal / (self.energy - signal).max(least_noise)
    }
}

/// What the demodulator measured at some place in the signal.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sighting {
    /// In nominal symbol periods.
    pub time: f64,
    /// The carrier offset, in cycles per symbol.
    pub frequency: f64,
    pub clock: f32,
    pub mean_power: f32,
    pub power: PowerRange,
}

/// A packet of a transport stream, with what a receiver knows of it; or word that there is none.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct DvbsPacket {
    /// Those of the frame that its sync byte came in.
    pub(super) sighting: Sighting,
    pub(super) fit: Fit,
    pub(super) bytes: Packet,
    /// The bits that the outer decoder changed.
    pub(super) corrected_bits: u8,
    report: u8,
    rate: u8,
    pub(super) flags: u8,
    /// Its place in its group.
    pub(super) place: u64,
}

impl Default for DvbsPacket {
    fn default() -> Self {
        Self::zeroed()
    }
}

impl DvbsPacket {
    pub(super) const MIRRORED: u8 = 1;
    /// It is the first that its transmitter sent.
    pub(super) const STARTS_TRANSMISSION: u8 = 2;
    /// It is among the last before the signal stopped.
    pub(super) const ENDS_SIGNAL: u8 = 4;

    /// A packet to send: 188 bytes, of which the first is 0x47.
    pub fn new(bytes: &[u8]) -> Result<Self> {
        let Ok(packet) = Packet::try_from(bytes) else {
            return Err(invalid!(
                "{} bytes are no packet of a transport stream; give {PACKET_BYTES}",
                bytes.len()
            ));
        };
        require!(
            packet[0] == SYNC_BYTE,
            "a packet starts with {:#04x}; give one of a transport stream, which starts with {SYNC_BYTE:#04x}",
            packet[0]
        );
        Ok(Self::of(Report::Good, packet))
    }

    pub(super) fn of(report: Report, bytes: Packet) -> Self {
        Self {
            bytes,
            report: report as u8,
            ..Self::default()
        }
    }

    /// The packet, unless it failed Reed-Solomon decoding or there is none.
    pub fn data(&self) -> Option<&Packet> {
        (self.report() == Report::Good).then_some(&self.bytes)
    }

    /// The code rate that a receiver found it at.
    pub fn rate(&self) -> CodeRate {
        let rate = CodeRate::ALL.get(usize::from(self.rate));
        rate.copied().unwrap_or_default()
    }

    pub(super) fn set_rate(&mut self, rate: CodeRate) {
        self.rate = rate as u8;
    }

    pub(super) fn report(&self) -> Report {
        match self.report {
            1 => Report::Good,
            2 => Report::Failed,
            _ => Report::Nothing,
        }
    }

    /// Whether it has any of these flags.
    pub(super) fn has(&self, flags: u8) -> bool {
        self.flags & flags != 0
    }
}

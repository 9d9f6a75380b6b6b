//! Turns received frames into statistics.

use super::numbers::Numbers;
use super::{Bursts, ErrorCount, Statistics, pattern};
use crate::coding::scrambler::Scrambler;
use crate::coding::{Encode, Scheme};
use crate::frame::ccsds::{CcsdsInfo, Format};
use crate::frame::header::Content;
use crate::frame::layout::{MAX_BYTES, MAX_PAYLOAD};
use crate::frame::transfer::Piece;
use crate::frame::{FrameInfo, Schemes};

pub struct Meter {
    symbol_rate: f64,
    /// Added to the measured offset, where the receiver's idea of the carrier is not the user's.
    origin_hz: f64,
    /// A real signal has all its noise on the one axis.
    real: bool,
    encoders: Schemes<Box<dyn Encode>>,
    scrambler: Scrambler,
    sent: Vec<u8>,
    labels: Vec<u8>,
    numbers: Numbers,
}

impl Meter {
    pub fn new(scheme: Option<&Scheme>, symbol_rate: f64, origin_hz: f64, real: bool) -> Self {
        Self {
            symbol_rate,
            origin_hz,
            real,
            encoders: Schemes::new(scheme, |scheme, bytes| Some(scheme.label_encoder(bytes))),
            scrambler: Scrambler::air(MAX_BYTES),
            sent: vec![0; MAX_BYTES],
            labels: vec![0; 2 * MAX_PAYLOAD],
            numbers: Numbers::default(),
        }
    }

    /// Counts one of the descrambler's packets. Returns the piece of a file in it, if it holds a sound one.
    pub fn frame<'a>(&mut self, info: &FrameInfo, body: &'a [u8], statistics: &mut Statistics) -> Option<Piece<'a>> {
        let header = info.header;
        statistics.locked = info.is_frame();
        if info.has(FrameInfo::UNKNOWN) {
            statistics.unknown_version = Some(header.version);
        }
        let (scheme, encoder) = info.is_frame().then(|| self.encoders.get(header.scheme))??;
        if statistics.scheme.as_deref() != Some(scheme.name()) {
            statistics.scheme = Some(scheme.name().to_owned());
        }
        statistics.frames_lost += u64::from(self.numbers.missed(header.number));
        (statistics.mirrored, statistics.equalised) = (info.has(FrameInfo::MIRRORED), info.has(FrameInfo::EQUALISED));
        if let Some(before) = statistics.unbroken_before.take().filter(|_| info.has(FrameInfo::AFTER_BREAK)) {
            (statistics.unbroken, statistics.frames_broken) = (before, statistics.frames_broken + 1);
        }
        if header.content() == Content::Idle {
            return None;
        }
        let (data, raw) = body.split_at(header.bytes.into());
        let broken = info.has(FrameInfo::BROKEN | FrameInfo::AFTER_BREAK);
        statistics.unbroken_before = (!broken).then_some(statistics.unbroken);
        statistics.ever_locked = true;
        statistics.frames += 1;
        statistics.frames_broken += u64::from(broken);
        statistics.payload_bits += 8 * data.len() as u64;
        statistics.symbols += u64::from(info.symbols);
        statistics.payload_symbols += u64::from(info.payload_symbols);
        statistics
            .ebn0
            .add(f64::from(info.snr) / header.axes().bits_per_symbol(scheme) / if self.real { 2.0 } else { 1.0 });
        if !broken || statistics.cfo_hz.is_none() {
            statistics.mer.add(info.mer.into());
            statistics.clock.add(info.clock.into());
            statistics.cfo_hz = Some(info.frequency * self.symbol_rate + self.origin_hz);
        }
        let (sent, mut piece) = (&mut self.sent[..data.len()], None);
        if header.content() == Content::Pattern {
            let mut count = ErrorCount::default();
            pattern(header.number, sent);
            count.compare(sent, data, Bursts::of(scheme));
            statistics.errors.merge(&count);
            if !broken {
                statistics.unbroken.merge(&count);
            }
        } else {
            piece = Piece::read(data);
            statistics.crc_failures += u64::from(piece.is_none());
            piece.map(|_| sent.copy_from_slice(data))?;
        }
        if !raw.is_empty() && !broken {
            let labels = &mut self.labels[..raw.len()];
            self.scrambler.apply(sent);
            encoder.encode(sent, labels);
            let mut count = ErrorCount::default();
            count.compare(labels, raw, Bursts::NONE);
            statistics.uncoded.add_frame(raw.len() as u64 * u64::from(scheme.constellation().bits()), count.errors);
        }
        piece
    }

    /// Counts a CCSDS packet. Its errors are the channel's, found by encoding the corrected frame again.
    pub fn ccsds_frame(&self, format: &Format, info: &CcsdsInfo, data: &[u8], statistics: &mut Statistics) {
        statistics.locked = !data.is_empty();
        if data.is_empty() {
            return;
        }
        let symbols = (format.values() / info.signal.values_per_symbol.max(1) as usize) as u64;
        statistics.scheme.get_or_insert_with(|| "ccsds".into());
        statistics.ever_locked = true;
        statistics.frames += 1;
        statistics.frames_lost += u64::from(info.lost);
        statistics.payload_bits += 8 * data.len() as u64;
        statistics.symbols += symbols;
        statistics.payload_symbols += (symbols as f64 * (1.0 - format.overhead())).round() as u64;
        statistics.errors.add_frame(info.values.into(), info.errors.into());
        statistics.uncoded.add_frame(info.values.into(), info.errors.into());
        statistics.ebn0.add(f64::from(info.snr) / format.rate());
        statistics.mer.add(f64::from(info.snr) * f64::from(info.signal.values_per_symbol));
        statistics.clock.add(info.signal.clock.into());
        statistics.cfo_hz = Some(info.signal.frequency * self.symbol_rate + self.origin_hz);
    }
}

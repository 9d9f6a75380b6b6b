//! One seeded trial of a sweep: a frame through the symbol-level channel, or a run of frames through the whole modem.

use super::point::Tally;
use crate::Result;
use crate::channel::{Channel, Impairments};
use crate::coding::{Decode, DecoderOptions, Encode, Scheme};
use crate::dsp::{Shaper, Timing, Tuner, Waveform};
use crate::measure::{Bursts, Statistics, Tuned, pattern, to_db};
use crate::phy::native::Meter;
use crate::phy::native::header::Content;
use crate::phy::native::{
    Axes, FrameDecoder, FrameEncoder, FrameInfo, FrameScrambler, FrameSync, Framer, Header, Mapper,
    layout,
};
use crate::random::{Gaussian, SplitMix};
use crate::stage::old::{Pipe, packet};

pub trait Trial {
    fn run(&mut self, ebn0_db: f64, random: SplitMix) -> Result<Tally>;
}

/// Ideal synchronisation: noise is added to the mapper's values.
pub struct SymbolTrial {
    scheme: Scheme,
    encoder: Box<dyn Encode>,
    pub decoder: Box<dyn Decode>,
    pub sent: Vec<u8>,
    labels: Vec<u8>,
    pub values: Vec<f32>,
    pub decoded: Vec<u8>,
}

impl SymbolTrial {
    pub fn new(scheme: &Scheme, options: DecoderOptions) -> Result<Self> {
        let bytes = options.bytes;
        Ok(Self {
            scheme: scheme.clone(),
            encoder: scheme.label_encoder(bytes),
            decoder: scheme.value_decoder(options)?,
            sent: vec![0; bytes],
            labels: vec![0; scheme.code().labels(bytes)],
            values: vec![0.0; scheme.values(bytes)],
            decoded: vec![0; bytes],
        })
    }

    /// Makes random data and the noisy values that carry it. Returns the noise variance.
    pub fn transmit(&mut self, ebn0_db: f64, mut random: SplitMix) -> f32 {
        let variance = self.scheme.variance(ebn0_db) as f32;
        random.fill(&mut self.sent);
        self.encoder.encode(&self.sent, &mut self.labels);
        self.scheme
            .constellation()
            .map(&self.labels, &mut self.values);
        Gaussian::new(&mut random).add(&mut self.values, variance.sqrt());
        variance
    }
}

/// The whole words of `size` bits, and those of them with an error.
fn word_errors(sent: &[u8], decoded: &[u8], size: usize) -> (u64, u64) {
    let (words, mut errors, mut last) = (8 * sent.len() / size, 0, usize::MAX);
    for (index, wrong) in sent
        .iter()
        .zip(decoded)
        .map(|(a, b)| a ^ b)
        .enumerate()
        .filter(|(_, wrong)| *wrong != 0)
    {
        for word in (0..8)
            .filter(|bit| wrong >> (7 - bit) & 1 == 1)
            .map(|bit| (8 * index + bit) / size)
        {
            errors += u64::from(std::mem::replace(&mut last, word) != word && word < words);
        }
    }
    (words as u64, errors)
}

impl Trial for SymbolTrial {
    fn run(&mut self, ebn0_db: f64, random: SplitMix) -> Result<Tally> {
        let variance = self.transmit(ebn0_db, random);
        self.decoder
            .decode(&self.values, variance, &mut self.decoded);
        let mut tally = Tally::default();
        tally
            .count
            .compare(&self.sent, &self.decoded, Bursts::of(&self.scheme));
        // A trellis code has no words, so it is given bytes, which compare with those of E8 at the same rate.
        (tally.words, tally.word_errors) = word_errors(
            &self.sent,
            &self.decoded,
            self.scheme.code().word_bits().unwrap_or(8),
        );
        Ok(tally)
    }
}

/// The transmitter, the channel and a receiver that starts cold, at two samples per symbol.
pub struct WaveformTrial {
    pub scheme: Scheme,
    pub options: DecoderOptions,
    pub impairments: Impairments,
    pub rolloff: f64,
    pub frames: u32,
}

impl Trial for WaveformTrial {
    fn run(&mut self, ebn0_db: f64, mut random: SplitMix) -> Result<Tally> {
        let (scheme, bytes) = (&self.scheme, self.options.bytes);
        let waveform = Waveform {
            samples_per_symbol: 2.0,
            rolloff: self.rolloff,
            carrier: 0.0,
            search: 0.5,
        };
        let impairments = Impairments {
            esn0_db: Some(ebn0_db + to_db(scheme.bits_per_symbol())),
            ..self.impairments.clone()
        };
        let mut channel = Channel::new(&impairments, &waveform, 0.1, random.word());
        if let Some((_, period)) = impairments.front_end.drop {
            // A trial may be shorter than the time between drops, so each starts anywhere in it.
            channel = channel.starting_at(random.word() % period);
        }
        let mut modem = Pipe::new(FrameScrambler::default())
            .then(FrameEncoder::new(scheme))
            .then(Mapper::new(scheme))
            .then(Framer::new()?)
            .then(Shaper::new(self.rolloff, 0.1))
            .then(channel)
            .then(Tuner::new(&waveform, layout::repairs(scheme)))
            .then(Timing::new(self.rolloff))
            .then(FrameSync::new(Some(scheme))?)
            .then(FrameDecoder::new(Some(scheme), self.options))
            .then(FrameScrambler::default());
        let (mut meter, mut statistics) = (
            Meter::new(Some(scheme), Tuned::at(1e6)),
            Statistics::default(),
        );
        let (mut frame, first) = (
            vec![0; packet::size::<u8>(bytes)],
            random.word() as u32 >> 9,
        );
        for index in 0..self.frames {
            let header = Header::new(scheme, first + index, bytes, Axes::Iq, Content::Pattern);
            pattern(header.number, &mut frame[packet::body::<u8>()..][..bytes]);
            packet::seal(
                &mut frame,
                &FrameInfo {
                    header,
                    ..FrameInfo::default()
                },
                bytes,
            );
            for (info, body) in
                packet::all::<FrameInfo, _>(modem.push(&frame, index + 1 == self.frames))
            {
                meter.frame(&info, body, &mut statistics);
            }
        }
        let frame_samples = 2 * layout::frame_symbols(Axes::Iq.payload_symbols(scheme, bytes));
        let is_fading_slowly = impairments
            .fading
            .is_some_and(|(doppler, _)| doppler * (frame_samples as f64) < 0.5);
        Ok(Tally {
            // A fade can last for many frames, but each trial fades by itself.
            count: if is_fading_slowly {
                statistics.errors.into_one_batch()
            } else {
                statistics.errors
            },
            frames_lost: u64::from(self.frames).saturating_sub(statistics.frames),
            ..Tally::default()
        })
    }
}

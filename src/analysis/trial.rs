//! One seeded frame through the symbol-level channel.

use super::Tally;
use crate::Result;
use crate::coding::{Decode, DecoderOptions, Encode, Received, Scheme, Watch};
use crate::measure::Bursts;
use crate::random::{Gaussian, SplitMix};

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
    pub watch: Watch,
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
            watch: Watch::new(),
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
        let received = Received::new(&self.values, variance).with_watch(&self.watch);
        self.decoder.decode_frame(received, &mut self.decoded);
        let mut tally = Tally::default();
        tally
            .count
            .compare(&self.sent, &self.decoded, Bursts::of(&self.scheme));
        tally.add_effort(&self.decoder.effort());
        // A trellis code has no words, so it is given bytes, which compare with those of E8 at the same rate.
        (tally.words, tally.word_errors) = word_errors(
            &self.sent,
            &self.decoded,
            self.scheme.code().word_bits().unwrap_or(8),
        );
        Ok(tally)
    }
}

//! Doors to private parts for the benchmarks and the fuzzers. Nothing here is promised to last.

use crate::coding::Scheme;
use crate::dsp::{Resampler, Shaper, Timing, Tuner, Waveform};
use crate::frame::header::HeaderCodec;
use crate::frame::layout::PREAMBLE;
use crate::frame::transfer::Piece;
use crate::frame::{FrameSync, Header};
use crate::io::{sigmf, wav};
use crate::random::{Gaussian, SplitMix};
use crate::stage::Pipe;
use crate::{Complex32, Description, Result};

/// A kernel that works through the same samples each time it is called.
pub type Kernel = (&'static str, Box<dyn FnMut()>);

/// The signal-processing kernels, each ready to run on `samples`, a recording at two samples per symbol.
pub fn kernels(samples: &[Complex32]) -> Result<Vec<Kernel>> {
    fn kernel(name: &'static str, mut pipe: Pipe<Complex32, Complex32>, input: Vec<Complex32>) -> Kernel {
        (name, Box::new(move || _ = std::hint::black_box(pipe.push(&input, false))))
    }
    let waveform = Waveform { samples_per_symbol: 2.0, rolloff: 0.35, carrier: 0.0, search: 0.5 };
    let tuned = Pipe::new(Tuner::new(&waveform)).push(samples, true).to_vec();
    let symbols = Pipe::new(Timing::new(0.35)).push(&tuned, true).to_vec();
    let (mut noise, mut noisy) = (Gaussian::new(&mut SplitMix(1)), samples.to_vec());
    let (mut resampler, input) = (Resampler::new(1.00004, 0.675, samples.len()), samples.to_vec());
    let mut resampled = vec![Complex32::ZERO; resampler.max_output(samples.len())];
    Ok(vec![
        kernel("shaper", Pipe::new(Shaper::new(0.35, 0.25)), samples[..samples.len() / 2].to_vec()),
        kernel("tuner", Pipe::new(Tuner::new(&waveform)), samples.to_vec()),
        kernel("timing", Pipe::new(Timing::new(0.35)), tuned),
        kernel("frame sync", Pipe::new(FrameSync::new(None)?), symbols),
        ("noise", Box::new(move || noise.add(crate::dsp::floats_mut(&mut noisy), 1e-3))),
        ("resampler", Box::new(move || _ = resampler.process(&input, false, &mut resampled))),
    ])
}

/// A name that parses must give itself back, through its text and through its number in the header.
pub fn fuzz_scheme(bytes: &[u8]) {
    let Ok(scheme) = Scheme::recorded(&String::from_utf8_lossy(bytes), None) else { return };
    assert_eq!(Scheme::recorded(scheme.name(), None).map(|again| again.id()), Ok(scheme.id()));
    assert!(Scheme::from_id(scheme.id()).is_none_or(|again| again.name() == scheme.name()));
    round_trip(&scheme);
}

fn round_trip(scheme: &Scheme) {
    let sent: Vec<u8> = (0..scheme.unit_bytes().max(6)).map(|i| (i * 37) as u8).collect();
    let mut decoded = vec![0; sent.len()];
    let mut decoder = scheme.decoder(crate::Decision::Soft).expect("every scheme has soft decisions");
    scheme
        .encoder()
        .encode(&sent)
        .and_then(|symbols| decoder.decode(symbols, 1e-3, &mut decoded))
        .expect("the lengths fit");
}

pub fn fuzz_wav(bytes: &[u8]) {
    let mut file = std::io::Cursor::new(bytes);
    if let Ok(header) = wav::read_header(&mut file) {
        let size = header.data_bytes(&mut file, bytes.len() as u64) as usize;
        header.format.decode(&bytes[header.start as usize..][..size], &mut [Complex32::ZERO; 64]);
    }
}

pub fn fuzz_sigmf(bytes: &[u8]) {
    if let Ok(metadata) = crate::text::decode(bytes).and_then(|text| sigmf::Metadata::parse(&text)) {
        assert!(metadata.runs(512, 100_000).iter().all(|(start, size)| *start >= 512 && start + size <= 100_512));
    }
}

pub fn fuzz_toml(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    Scheme::from_toml(&text).iter().for_each(round_trip);
    if let Ok(description) = Description::from_toml(&text) {
        assert!(Description::from_toml(&description.to_toml(crate::Role::Link)).is_ok());
    }
}

/// Any twelve bytes as a header's fields, under a right CRC.
pub fn fuzz_header(bytes: &[u8]) {
    Piece::read(bytes);
    let Some(fields) = bytes.first_chunk::<12>() else { return };
    let check = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740).checksum(fields).to_be_bytes();
    let header = Header::unpack(&std::array::from_fn(|i| if i < 12 { fields[i] } else { check[i - 12] }))
        .expect("the CRC is right");
    let mut codec = HeaderCodec::new().expect("the header's code is in the catalogue");
    let preamble: [f32; PREAMBLE] = codec.preamble(&header);
    assert_eq!(codec.read(&preamble), Some(header));
    if let Some(scheme) = Scheme::from_id(header.scheme) {
        assert_eq!(scheme.id(), header.scheme);
        header.axes().fits(&scheme, header.bytes.into());
    }
}

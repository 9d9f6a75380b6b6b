//! Doors to private parts for the benchmarks and the fuzzers. Nothing here is promised to last.

use crate::analysis::results;
use crate::coding::Scheme;
use crate::dsp::{Repairs, Resampler, Shaper, Timing, Tuner, Waveform};
use crate::io::recording::{self, Given, Stream};
use crate::io::{Recording, Replay, sigmf};
use crate::measure::Monitor;
use crate::phy::native::header::HeaderCodec;
use crate::phy::native::layout::PREAMBLE;
use crate::phy::native::transfer::Piece;
use crate::phy::native::{FrameSync, Header};
use crate::random::{Gaussian, SplitMix};
use crate::stage::Source;
use crate::stage::old::Pipe;
use crate::{Complex32, Description, Result};
use std::path::Path;

/// A kernel that works through the same samples each time it is called.
pub type Kernel = (&'static str, Box<dyn FnMut()>);

/// The signal-processing kernels, each ready to run on `samples`, a recording at two samples per symbol.
pub fn kernels(samples: &[Complex32]) -> Result<Vec<Kernel>> {
    fn kernel(
        name: &'static str,
        mut pipe: Pipe<Complex32, Complex32>,
        input: Vec<Complex32>,
    ) -> Kernel {
        (
            name,
            Box::new(move || _ = std::hint::black_box(pipe.push(&input, false))),
        )
    }
    let waveform = Waveform {
        samples_per_symbol: 2.0,
        rolloff: 0.35,
        carrier: 0.0,
        search: 0.5,
    };
    let tuned = Pipe::new(Tuner::new(&waveform, Repairs::ALL))
        .push(samples, true)
        .to_vec();
    let symbols = Pipe::new(Timing::new(0.35)).push(&tuned, true).to_vec();
    let (mut noise, mut noisy) = (Gaussian::new(&mut SplitMix(1)), samples.to_vec());
    let (mut resampler, input) = (
        Resampler::new(1.00004, 0.675, samples.len()),
        samples.to_vec(),
    );
    let mut resampled = vec![Complex32::ZERO; resampler.max_output(samples.len())];
    Ok(vec![
        kernel(
            "shaper",
            Pipe::new(Shaper::new(0.35, 0.25)),
            samples[..samples.len() / 2].to_vec(),
        ),
        kernel(
            "tuner",
            Pipe::new(Tuner::new(&waveform, Repairs::ALL)),
            samples.to_vec(),
        ),
        kernel("timing", Pipe::new(Timing::new(0.35)), tuned),
        kernel("frame sync", Pipe::new(FrameSync::new(None)?), symbols),
        (
            "noise",
            Box::new(move || noise.add(crate::dsp::floats_mut(&mut noisy), 1e-3)),
        ),
        (
            "resampler",
            Box::new(move || _ = resampler.process(&input, false, &mut resampled)),
        ),
    ])
}

/// A name that parses must give itself back, through its text and through its number in the header.
pub fn fuzz_scheme(bytes: &[u8]) {
    let Ok(scheme) = Scheme::recorded(&String::from_utf8_lossy(bytes), None) else {
        return;
    };
    assert_eq!(
        Scheme::recorded(scheme.name(), None).map(|again| again.id()),
        Ok(scheme.id())
    );
    assert!(Scheme::from_id(scheme.id()).is_none_or(|again| again.name() == scheme.name()));
    round_trip(&scheme);
}

fn round_trip(scheme: &Scheme) {
    let sent: Vec<u8> = (0..scheme.unit_bytes().max(6))
        .map(|i| (i * 37) as u8)
        .collect();
    let mut decoded = vec![0; sent.len()];
    let mut decoder = scheme
        .decoder(crate::Decision::Soft)
        .expect("every scheme has soft decisions");
    scheme
        .encoder()
        .encode(&sent)
        .and_then(|symbols| decoder.decode(symbols, 1e-3, &mut decoded))
        .expect("the lengths fit");
    // An odd code may send the same symbols for two messages; what it decodes to must still be one of them.
    let mut encoder = scheme.encoder();
    let (first, again) = (
        encoder.encode(&sent).map(<[_]>::to_vec),
        encoder.encode(&decoded).map(<[_]>::to_vec),
    );
    assert!(
        first == again || scheme.source.is_some(),
        "{} does not decode its own symbols",
        scheme.name()
    );
}

/// Any bytes as a recording on a pipe: WAV, .sdriq, a SigMF archive, gzip, Ogg or FLAC.
pub fn fuzz_recording(bytes: &[u8]) {
    const MOST_SAMPLES: usize = 1 << 22;
    let monitor = Monitor::new();
    let stream = Stream::of_reader(std::io::Cursor::new(bytes.to_vec()));
    let Ok(recording) =
        Recording::identify(stream, Path::new("x.sdriq"), Given::default(), &monitor)
    else {
        return;
    };
    let mut replay = Replay::new(recording, None, &monitor);
    let mut block = vec![Complex32::ZERO; replay.max_output()];
    let mut samples = 0;
    while let Ok(Some(count)) = replay.read(&mut block) {
        samples += count;
        if samples > MOST_SAMPLES {
            break;
        }
    }
    let compressed = [&b"\x1f\x8b"[..], b"OggS", b"fLaC"]
        .iter()
        .any(|signature| bytes.starts_with(signature));
    assert!(compressed || samples <= bytes.len());
}

/// The bytes as a WAV file's chunks.
pub fn fuzz_wav(bytes: &[u8]) {
    fuzz_recording(&[b"RIFF\0\0\0\0WAVE", bytes.get(12..).unwrap_or_default()].concat());
}

/// The bytes as the entries of a tar file.
pub fn fuzz_archive(bytes: &[u8]) {
    let mut archive = bytes.to_vec();
    archive.resize(archive.len().max(1024), 0);
    archive[257..262].copy_from_slice(b"ustar");
    fuzz_recording(&archive);
}

pub fn fuzz_name(bytes: &[u8]) {
    let named = recording::name::parse(&String::from_utf8_lossy(bytes));
    assert!(
        named
            .sample_rate
            .is_none_or(|rate| rate.is_finite() && rate > 0.0)
    );
}

/// Results that are read must be written and read again unchanged, and must merge or be refused.
pub fn fuzz_results(bytes: &[u8]) {
    let Ok(points) = results::parse(&String::from_utf8_lossy(bytes)) else {
        return;
    };
    for form in [results::Form::Csv, results::Form::JsonLines] {
        let written = results::encode(form, &points);
        let again =
            results::parse(&String::from_utf8_lossy(&written)).expect("what was written is read");
        assert_eq!(results::encode(form, &again), written);
    }
    assert!(results::merge(&points).map_or(0, |merged| merged.points.len()) <= points.len());
}

pub fn fuzz_sigmf(bytes: &[u8]) {
    if let Ok(metadata) = crate::text::decode(bytes).and_then(|text| sigmf::Metadata::parse(&text))
    {
        assert!(
            metadata
                .runs(512, 100_000)
                .iter()
                .all(|(start, size)| *start >= 512 && start + size <= 100_512)
        );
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
    let Some(fields) = bytes.first_chunk::<12>() else {
        return;
    };
    let check = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740)
        .checksum(fields)
        .to_be_bytes();
    let header = Header::unpack(&std::array::from_fn(|i| {
        if i < 12 { fields[i] } else { check[i - 12] }
    }))
    .expect("the CRC is right");
    let mut codec = HeaderCodec::new().expect("the header's code is in the catalogue");
    let preamble: [f32; PREAMBLE] = codec.preamble(&header);
    assert_eq!(codec.read(&preamble), Some(header));
    if let Some(scheme) = Scheme::from_id(header.scheme) {
        assert_eq!(scheme.id(), header.scheme);
        header.axes().fits(&scheme, header.bytes.into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::{SampleFormat, wav};
    use proptest::prelude::*;

    /// A sound input with a few bytes changed, added or cut off.
    fn damaged(seeds: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
        let byte = prop_oneof![
            any::<u8>(),
            prop::sample::select(b"0123456789,:@/-+e".to_vec())
        ];
        let edits = prop::collection::vec((any::<prop::sample::Index>(), byte, 0..8), 0..4);
        (prop::sample::select(seeds), edits).prop_map(|(mut bytes, edits)| {
            for (index, byte, kind) in edits {
                let at = index.index(bytes.len());
                match kind {
                    0 => bytes.truncate(at + 1),
                    1 | 2 => bytes.insert(at, byte),
                    _ => bytes[at] = byte,
                }
            }
            bytes
        })
    }

    fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
        texts.iter().map(|text| text.as_bytes().to_vec()).collect()
    }

    fn headers() -> Vec<Vec<u8>> {
        let header = |name: &str| {
            Header::new(
                &name.parse().unwrap(),
                5,
                4300,
                crate::coding::Axes::Iq,
                crate::phy::native::header::Content::Data,
            )
        };
        [
            "conv:7,5:pam4",
            "conv:171,133@3/4:psk8",
            "tcm:8:psk8+rs",
            "block:golay23:pam2",
        ]
        .map(|name| header(name).pack().to_vec())
        .into()
    }

    fn archives() -> Vec<Vec<u8>> {
        let meta = (
            "a/a.sigmf-meta",
            &br#"{"global":{"core:datatype":"ci8"}}"#[..],
        );
        let data = ("a/a.sigmf-data", &[7; 100][..]);
        let pack = |files: [(&str, &[u8]); 2]| {
            let mut builder = tar::Builder::new(Vec::new());
            for (name, bytes) in files {
                let mut header = tar::Header::new_ustar();
                header.set_size(bytes.len() as u64);
                builder.append_data(&mut header, name, bytes).unwrap();
            }
            builder.into_inner().unwrap()
        };
        vec![pack([meta, data]), pack([data, meta])]
    }

    // Each `fuzz_` function asserts its own properties.
    proptest! {
        #![proptest_config(crate::testing::seeded(600))]
        #[test]
        fn scheme_names(bytes in damaged(texts(&["conv:171,133@3/4:psk4", "conv:7,5,3:qam32-natural", "tcm:16:8-PSK", "lattice:e8:2"]))) {
            fuzz_scheme(&bytes);
        }

        #[test]
        fn wav_headers(bytes in damaged([40, 1 << 33].map(|size| [wav::header(SampleFormat::CI16, 48e3, size), vec![1; 40]].concat()).into())) {
            fuzz_wav(&bytes);
        }

        #[test]
        fn sigmf_archives(bytes in damaged(archives())) {
            fuzz_archive(&bytes);
        }

        #[test]
        fn sdriq_headers(bytes in damaged(vec![[&[0x80, 0xbb][..], &[0; 18], &[24, 0, 0, 0], &[1; 60]].concat()])) {
            fuzz_recording(&bytes);
        }

        #[test]
        fn file_names(bytes in damaged(texts(&["gqrx_1_2_3_1800000_fc.raw", "g_433.92M_250k.cu8", "a-f9e+08-s2e+06.cfile"]))) {
            fuzz_name(&bytes);
        }

        #[test]
        fn sweep_results(bytes in damaged(texts(&[include_str!("../tests/released/sweep.csv"), include_str!("../tests/released/sweep.jsonl")]))) {
            fuzz_results(&bytes);
        }

        #[test]
        fn sigmf_metadata(bytes in damaged(texts(&[r#"{"global":{"core:datatype":"ci8","core:trailing_bytes":9},"captures":[{"core:sample_start":70,"core:header_bytes":4}]}"#]))) {
            fuzz_sigmf(&bytes);
        }

        #[test]
        fn toml_files(bytes in damaged(texts(&["generators=[[3,1,2],[1,2,3]]\nconstellation='psk8'", "parity_checks=[5,2]\npoints=[-3,-1,1,3]", "seed=7\n[channel]\nebn0=4"]))) {
            fuzz_toml(&bytes);
        }

        #[test]
        fn frame_headers(bytes in damaged(headers())) {
            fuzz_header(&bytes);
        }
    }

    #[test]
    fn the_benchmarked_kernels_are_all_there() {
        let mut kernels = kernels(&[Complex32::ONE; 5000]).unwrap();
        kernels.iter_mut().for_each(|(_, kernel)| kernel());
        assert_eq!(kernels.len(), 6);
    }
}

//! Doors to private parts for the benchmarks and the fuzzers. Nothing here is promised to last.

use crate::coding::Scheme;
use crate::dsp::{Repairs, Resampler, Shaper, Timing, Tuner, Waveform};
use crate::phy::native::header::HeaderCodec;
use crate::phy::native::layout::PREAMBLE;
use crate::phy::native::transfer::Piece;
use crate::phy::native::{FrameSync, Header};
use crate::random::{Gaussian, SplitMix};
use crate::stage::old::Pipe;
use crate::{Complex32, Result};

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

    proptest! {
        #![proptest_config(crate::testing::seeded(600))]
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

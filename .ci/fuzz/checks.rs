//! What must hold for any input. The fuzzers call these, and so does `tests/damaged_input.rs`.

use std::io::Cursor;
use std::path::Path;
use trellink::analysis::results::{self, Form};
use trellink::io::{Recording, Replay};
use trellink::measure::BitMeter;
use trellink::stage::{Sink, Source};
use trellink::{Complex32, Decision, Description, Monitor, Scheme};

/// A compressed recording is read no further than this.
const MOST_SAMPLES: usize = 1 << 22;

/// Sends some bytes through a scheme with no noise, and says whether they decode to a message with the same symbols.
fn round_trip(scheme: &Scheme) -> bool {
    let sent: Vec<u8> = (0..scheme.unit_bytes().max(6))
        .map(|i| (i * 37) as u8)
        .collect();
    let mut encoder = scheme.encoder();
    let symbols = encoder.encode(&sent).expect("the length fits").to_vec();
    let mut decoder = scheme
        .decoder(Decision::Soft)
        .expect("every scheme has soft decisions");
    let mut decoded = vec![0; sent.len()];
    decoder
        .decode(&symbols, 1e-3, &mut decoded)
        .expect("the lengths fit");
    encoder.encode(&decoded).expect("the length fits") == symbols
}

/// A name that parses must give itself back, and its scheme must decode its own symbols.
pub fn scheme(bytes: &[u8]) {
    let name = String::from_utf8_lossy(bytes);
    // Such a name would be opened as a file.
    if name.to_lowercase().contains(".toml") || Path::new(name.trim()).exists() {
        return;
    }
    let Ok(scheme) = name.parse::<Scheme>() else {
        return;
    };
    let again: Scheme = scheme.name().parse().expect("its own name parses");
    assert_eq!(again.name(), scheme.name());
    assert!(round_trip(&scheme), "{}", scheme.name());
}

/// The bytes as a code file, and as a flowgraph.
pub fn toml(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if let Ok(scheme) = Scheme::from_toml(&text) {
        // A user's code may have points too close to tell apart, so it need only not panic.
        round_trip(&scheme);
    }
    let _ = Description::from_toml(&text);
}

fn count_samples(bytes: &[u8]) -> usize {
    let monitor = Monitor::new();
    let reader = Cursor::new(bytes.to_vec());
    let Ok(recording) = Recording::from_reader(reader, "x.sdriq", None, &monitor) else {
        return 0;
    };
    let mut replay = Replay::new(recording, None, &monitor);
    let mut block = vec![Complex32::ZERO; replay.max_output()];
    let mut samples = 0;
    while samples <= MOST_SAMPLES
        && let Ok(Some(count)) = replay.read(&mut block)
    {
        samples += count;
    }
    samples
}

/// The bytes as a recording on a pipe: WAV, .sdriq, a SigMF archive, gzip, Ogg or FLAC.
pub fn recording(bytes: &[u8]) {
    let signatures = [&b"\x1f\x8b"[..], b"OggS", b"fLaC"];
    let compressed = signatures
        .iter()
        .any(|signature| bytes.starts_with(signature));
    assert!(count_samples(bytes) <= bytes.len() || compressed);
}

/// The bytes as a WAV file's chunks.
pub fn wav(bytes: &[u8]) {
    recording(&[b"RIFF\0\0\0\0WAVE", bytes.get(12..).unwrap_or_default()].concat());
}

/// The bytes as the entries of a tar file.
pub fn archive(bytes: &[u8]) {
    let mut archive = bytes.to_vec();
    archive.resize(archive.len().max(1024), 0);
    archive[257..262].copy_from_slice(b"ustar");
    recording(&archive);
}

/// A tar file of these names and contents.
pub fn pack(files: [(&str, &[u8]); 2]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        builder
            .append_data(&mut header, name, bytes)
            .expect("it is in memory");
    }
    builder.into_inner().expect("it is in memory")
}

/// The bytes as SigMF metadata, which must not lead outside its data.
pub fn sigmf(bytes: &[u8]) {
    let data = [7; 1000];
    let archive = pack([("a.sigmf-meta", bytes), ("a.sigmf-data", &data)]);
    assert!(count_samples(&archive) <= data.len());
}

/// The bytes as the name of a recording of bare samples.
pub fn name(bytes: &[u8]) {
    let name = String::from_utf8_lossy(bytes);
    let recording = Recording::from_reader(std::io::empty(), &name, None, &Monitor::new());
    if let Some(rate) = recording.ok().and_then(|recording| recording.sample_rate()) {
        assert!(rate.is_finite() && rate > 0.0);
    }
}

/// Results that are read must be written and read again unchanged, and must merge or be refused.
pub fn results(bytes: &[u8]) {
    let Ok(points) = results::parse(&String::from_utf8_lossy(bytes)) else {
        return;
    };
    for form in [Form::Csv, Form::JsonLines] {
        let written = results::encode(form, &points);
        let again =
            results::parse(&String::from_utf8_lossy(&written)).expect("what was written is read");
        assert_eq!(results::encode(form, &again), written);
    }
    if let Ok(merged) = results::merge(&points) {
        assert!(merged.points.len() <= points.len());
    }
}

/// A BER meter must either count each bit or say that it did not.
pub fn bits(bytes: &[u8]) {
    let monitor = Monitor::new();
    let mut meter = BitMeter::new(&monitor);
    assert_eq!(meter.write(bytes), Ok(bytes.len()));
    assert_eq!(meter.close(), Ok(()));
    let statistics = monitor.statistics();
    let sync = statistics.pattern_sync().expect("there is a meter");
    assert_eq!(statistics.bits() + sync.uncounted_bits, bytes.len() as u64);
}

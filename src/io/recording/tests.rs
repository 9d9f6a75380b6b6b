//! Bursts on a pipe.

use super::*;
use crate::Complex32;
use crate::io::wav;
use crate::stage::Source;
use std::io::{PipeWriter, Write};
use std::os::fd::AsRawFd;
use std::time::Duration;

/// Opens a pipe that holds `bytes` and stays open.
fn open_pipe(bytes: &[u8], format: Option<&str>) -> (Replay, PipeWriter) {
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(bytes).unwrap();
    let monitor = Monitor::new();
    let watchdog = monitor.clone();
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_secs(20));
        watchdog.stop();
    });
    let path = format!("/dev/fd/{}", reader.as_raw_fd());
    let recording = Recording::open(Path::new(&path), format, &monitor).unwrap();
    assert!(!monitor.is_stopped(), "opening waited for more");
    (Replay::new(recording, None, &monitor), writer)
}

/// A tone, and then silence.
fn burst(format: SampleFormat, tone: usize, zeros: usize) -> Vec<u8> {
    let mut samples: Vec<Complex32> = (0..tone).map(|i| 0.3 * Complex32::cis(i as f32)).collect();
    samples.resize(tone + zeros, Complex32::ZERO);
    let mut bytes = Vec::new();
    format.encode(&samples, &mut bytes);
    bytes
}

/// Reads exactly so many samples, and says whether the last ends a burst. No other may.
fn ends_burst_after(replay: &mut Replay, mut samples: usize) -> bool {
    let mut block = vec![Complex32::ZERO; replay.max_output()];
    loop {
        samples -= replay.read(&mut block).unwrap().unwrap();
        if samples == 0 {
            return replay.ends_burst();
        }
        assert!(!replay.ends_burst());
    }
}

#[test]
fn a_short_burst_is_handed_over_while_the_pipe_stays_open() {
    for name in ["cf32", "ci16", "ci8", "cu8", "rf32"] {
        let format = SampleFormat::parse(name).unwrap();
        let bytes = burst(format, 500, 16);
        let (mut replay, mut writer) = open_pipe(&bytes, Some(name));
        assert!(ends_burst_after(&mut replay, 516), "{name}");
        writer.write_all(&bytes).unwrap();
        assert!(ends_burst_after(&mut replay, 516), "{name}");
    }
}

#[test]
fn a_burst_may_follow_a_wav_header() {
    let format = SampleFormat::parse("ri16").unwrap();
    let bytes = [wav::header(format, 48e3, 1 << 30), burst(format, 500, 16)].concat();
    let (mut replay, _writer) = open_pipe(&bytes, None);
    assert!(ends_burst_after(&mut replay, 516));
}

#[test]
fn a_slow_writer_ends_no_burst() {
    let format = SampleFormat::CF32;
    // The silence ends just where the bytes that were looked at on opening do.
    let first = [burst(format, 48, 16), burst(format, 100, 0)].concat();
    let (mut replay, mut writer) = open_pipe(&first, None);
    assert!(!ends_burst_after(&mut replay, 164));
    writer.write_all(&burst(format, 100, 15)).unwrap();
    assert!(!ends_burst_after(&mut replay, 115));
    writer.write_all(&[0; 12]).unwrap();
    assert!(!ends_burst_after(&mut replay, 1), "half a sample is held");
    writer.write_all(&[0; 4]).unwrap();
    assert!(ends_burst_after(&mut replay, 1));
}

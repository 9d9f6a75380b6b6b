use super::*;
use crate::measure::{BitMeter, Monitor, PatternSource};
use crate::stage::{Sink, Source};

#[test]
fn a_run_with_no_frames_speaks_of_none() {
    let mut bits = [0; 10_000];
    PatternSource::new(None).read(&mut bits).unwrap();
    bits[5000] ^= 1;
    let monitor = Monitor::new();
    let mut meter = BitMeter::new(&monitor);
    let mut readout = Readout::before_start(Role::Link, 2.0);
    readout.statistics = monitor.statistics();
    assert!(readout.summary().contains("none: no lock"));

    meter.write(&bits).unwrap();
    meter.close().unwrap();
    readout.statistics = monitor.statistics();
    let text = readout.status().join("  ") + &readout.summary();
    for words in [
        "locked  BER 1.00e-4",
        "in 10000 bits",
        "lost 0 times",
        "5 kbit/s",
    ] {
        assert!(text.contains(words), "{text}");
    }
    assert!(!text.contains("frame") && !text.contains("Eb/N0"), "{text}");
    assert_eq!(readout.json()["sync_losses"], 0);
}

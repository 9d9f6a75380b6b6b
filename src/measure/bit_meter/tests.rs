use super::*;
use crate::measure::Statistics;
use crate::random::SplitMix;

fn pattern(offset: usize, length: usize) -> Vec<u8> {
    let mut prbs = Prbs::start(Pattern::Prbs23, false);
    let bits = std::iter::repeat_with(|| prbs.next_bit());
    bits.skip(offset).take(length).collect()
}

/// Flips each bit with the chance `ber`, and returns how many it flipped.
fn spoil(bits: &mut [u8], ber: f64, random: &mut SplitMix) -> u64 {
    let mut flipped = 0;
    for bit in bits {
        if random.uniform() < ber {
            *bit ^= 1;
            flipped += 1;
        }
    }
    flipped
}

/// Also checks that every bit is accounted for, and that chunking changes nothing.
fn measure(bits: &[u8]) -> (Statistics, Vec<String>) {
    let [whole, chunked] = [usize::MAX, 37].map(|chunk| {
        let monitor = Monitor::new();
        let mut meter = BitMeter::new(&monitor);
        let capacity = meter.held.capacity();
        for chunk in bits.chunks(chunk) {
            assert_eq!(meter.write(chunk), Ok(chunk.len()));
        }
        meter.close().unwrap();
        assert_eq!(meter.held.capacity(), capacity);
        (monitor.statistics(), monitor.warnings())
    });
    assert_eq!(whole.0.errors, chunked.0.errors);
    assert_eq!(whole.0.pattern_sync, chunked.0.pattern_sync);
    assert_eq!(whole.0.bits() + uncounted(&whole.0), bits.len() as u64);
    whole
}

fn uncounted(statistics: &Statistics) -> u64 {
    statistics.pattern_sync.unwrap().uncounted_bits
}

fn losses(statistics: &Statistics) -> u64 {
    statistics.pattern_sync.unwrap().losses
}

#[test]
fn each_wrong_bit_counts_once_at_any_offset_and_polarity() {
    let mut random = SplitMix(1);
    for (offset, inversion) in [(0, 0), (0, 1), (12_345, 0), (8_388_000, 1)] {
        for ber in [0.0, 1e-3, 0.1, 0.18] {
            let mut bits = pattern(offset, 100_000);
            spoil(&mut bits, inversion.into(), &mut random);
            let errors = spoil(&mut bits[10..99_990], ber, &mut random);
            let (statistics, warnings) = measure(&bits);
            assert_eq!(warnings, [""; 0], "{offset}, {ber}");
            assert!(statistics.locked && statistics.ever_locked);
            assert!(errors - statistics.bit_errors() <= uncounted(&statistics));
            assert!(uncounted(&statistics) <= if ber < 0.01 { 0 } else { 500 });
        }
    }
    assert_eq!(measure(&pattern(999, 128)).0.bits(), 128);
}

#[test]
fn a_slip_or_a_change_of_polarity_is_a_loss_and_no_error() {
    for at in (5000..5200).chain([19_500, 19_800]) {
        let sent = pattern(777, 20_000);
        let dropped = [&sent[..at], &sent[at + 1..]].concat();
        let repeated = [&sent[..at], &sent[at - 9..]].concat();
        let mut flipped = sent.clone();
        spoil(&mut flipped[at..], 1.0, &mut SplitMix(1));
        for bits in [dropped, repeated, flipped] {
            let (statistics, warnings) = measure(&bits);
            assert_eq!(
                (statistics.bit_errors(), losses(&statistics)),
                (0, 1),
                "{at}"
            );
            assert!(uncounted(&statistics) < 100 && statistics.locked);
            assert!(warnings[0].contains("lost the pattern"));
        }
    }
}

#[test]
fn a_burst_is_counted_and_a_long_outage_is_left_out() {
    let mut random = SplitMix(2);
    for length in [30, 300, 6000] {
        let mut bits = pattern(5, 100_000);
        let errors = spoil(&mut bits[40_000..][..length], 0.5, &mut random);
        let (statistics, _) = measure(&bits);
        assert_eq!(
            (statistics.bit_errors(), statistics.bits()),
            (errors, 100_000)
        );
    }
    for outage in [0..30_000, 40_000..70_000, 70_000..100_000] {
        let mut bits = pattern(5, 100_000);
        spoil(&mut bits[outage.clone()], 0.5, &mut random);
        let (statistics, warnings) = measure(&bits);
        assert_eq!(statistics.bit_errors(), 0);
        assert_eq!(losses(&statistics), u64::from(outage.start > 0));
        assert_eq!(statistics.locked, outage.end < 100_000);
        assert!(uncounted(&statistics).abs_diff(30_000) < 40);
        assert!(warnings.last().unwrap().contains("of 100000 bits"));
    }
}

#[test]
fn a_long_inverted_stretch_is_a_loss_and_a_short_one_is_errors() {
    for (length, expected) in [(200, (200, 0)), (300, (0, 1))] {
        let mut bits = pattern(5, 20_000);
        spoil(&mut bits[9000..][..length], 1.0, &mut SplitMix(1));
        let (statistics, _) = measure(&bits);
        assert_eq!((statistics.bit_errors(), losses(&statistics)), expected);
    }
}

#[test]
fn nothing_but_the_pattern_gives_a_lock() {
    let mut random = SplitMix(3);
    for share_of_ones in [0.0, 0.001, 0.03, 0.3, 0.5, 0.97, 1.0] {
        let mut bits = vec![0; 500_000];
        spoil(&mut bits, share_of_ones, &mut random);
        let (statistics, warnings) = measure(&bits);
        assert!(!statistics.ever_locked && statistics.ber().is_none());
        assert!(warnings[0].contains("did not find"));
    }
}

#[test]
fn the_interval_holds_the_true_ber_of_bursty_errors() {
    let mut random = SplitMix(4);
    let mut covered = 0;
    let mut mean_width = 0.0;
    for _ in 0..200 {
        let mut bits = pattern(100, 100_000);
        for burst in bits.chunks_mut(20) {
            if random.uniform() < 0.01 {
                spoil(burst, 0.5, &mut random);
            }
        }
        let (low, high) = measure(&bits).0.ber_interval().unwrap();
        mean_width += (high - low) / 200.0;
        covered += u32::from((low..high).contains(&0.005));
    }
    assert!(covered >= 182, "{covered}");
    // About 50 bursts of 10 errors give a deviation of 72 errors, so 95 % span 2.8e-3.
    assert!((2.5e-3..3.5e-3).contains(&mean_width), "{mean_width}");
}

#[test]
fn every_pattern_is_counted_exactly_and_no_other_is_taken_for_it() {
    let mut random = SplitMix(5);
    for (sent, seed) in Pattern::ALL
        .into_iter()
        .flat_map(|each| (0..20).map(move |seed| (each, seed)))
    {
        // The first seeds start in the sparse stretches, where a wrong guess differs least.
        let mut prbs = Prbs::anywhere(sent, seed % 2 == 1, seed * seed * seed * seed * seed);
        let mut bits: Vec<u8> = (0..20_000).map(|_| prbs.next_bit()).collect();
        let errors = spoil(&mut bits[100..19_900], 0.08, &mut random);
        for sought in Pattern::ALL {
            let monitor = Monitor::new();
            let mut meter = BitMeter::of(sought, &monitor);
            meter
                .write(&bits[..if sought == sent { 20_000 } else { 3000 }])
                .unwrap();
            meter.close().unwrap();
            let statistics = monitor.statistics();
            let expected = if sought == sent {
                (20_000, errors)
            } else {
                (0, 0)
            };
            assert_eq!(
                (statistics.bits(), statistics.bit_errors()),
                expected,
                "{sent} {sought} {seed}"
            );
        }
    }
}

#[test]
fn seconds_follow_from_the_bit_rate() {
    let mut bits = pattern(5, 100_000);
    bits[15_000] ^= 1;
    spoil(&mut bits[32_000..][..500], 0.1, &mut SplitMix(6));
    spoil(&mut bits[55_000..75_000], 0.5, &mut SplitMix(7));
    let monitor = Monitor::new();
    let mut meter = BitMeter::new(&monitor).at_bit_rate(10_000.0);
    meter.write(&bits).unwrap();
    meter.close().unwrap();
    let statistics = monitor.statistics();
    let seconds = statistics.g821_seconds();
    assert_eq!((seconds.errored, seconds.severely_errored), (5, 4));
    assert!(statistics.lost_bits.abs_diff(20_000) < 100);
}

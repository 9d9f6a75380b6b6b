//! Timing and carrier recovery for short bursts from unknown transmitters.
//!
//! Small spacecraft send a few hundred symbols at a time, each burst with a timing, a phase and a frequency of its own,
//! from a clock that may be a percent off, and through Doppler shifts that are large beside 1200 Bd. The stages for a
//! steady signal average over too many symbols for that. These two each reduce the signal to a spectral line, and follow
//! it with a [`tracker`] that may jump.

mod carrier;
mod spectrogram;
mod timing;
mod tracker;

pub use carrier::BurstCarrier;
pub use timing::BurstTiming;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Complex32;
    use crate::dsp::{Shaper, Waveform};
    use crate::random::SplitMix;
    use crate::stage::{End, Pipe};

    fn receiver() -> Pipe<Complex32, Complex32> {
        Pipe::new(BurstTiming::new(0.35).unwrap()).then(BurstCarrier::new("pam2").unwrap())
    }

    fn signal(symbols: usize) -> (Vec<Complex32>, Vec<Complex32>) {
        let mut random = SplitMix(1);
        let sent: Vec<Complex32> = (0..symbols)
            .map(|_| (2.0 * (random.word() % 2) as f32 - 1.0).into())
            .collect();
        let mut shaper = Pipe::new(Shaper::new(&Waveform::new(2.0, 0.35).unwrap(), 0.2).unwrap());
        let turn = |(n, sample): (usize, &Complex32)| {
            sample * Complex32::cis((0.1 * n as f64 % std::f64::consts::TAU) as f32)
        };
        let samples = shaper
            .push(&sent, End::Stream)
            .iter()
            .enumerate()
            .map(turn)
            .collect();
        (sent, samples)
    }

    fn holds(received: &[Complex32], sent: &[Complex32]) -> bool {
        let is_near = |window: &[Complex32], sign: f32| {
            window
                .iter()
                .zip(sent)
                .all(|(a, b)| (a * sign - b).norm() < 0.5)
        };
        received
            .windows(sent.len())
            .any(|window| is_near(window, 1.0) || is_near(window, -1.0))
    }

    #[test]
    fn no_symbol_is_lost_or_turned_at_a_join_however_the_stream_is_cut() {
        let (sent, samples) = signal(20_000);
        let whole = receiver().push(&samples, End::Stream).to_vec();
        assert!(holds(&whole, &sent));
        for size in [1, 7, 4096] {
            let mut pipe = receiver();
            let mut chunked: Vec<Complex32> = Vec::new();
            for chunk in samples.chunks(size) {
                chunked.extend(pipe.push(chunk, End::Open));
            }
            chunked.extend(pipe.push(&[], End::Stream));
            assert!(chunked == whole, "{size}");
        }
    }

    #[test]
    fn lock_returns_after_bad_samples_and_after_the_end_of_a_burst() {
        let (sent, samples) = signal(12_000);
        let mut pipe = receiver();
        for bad in [f32::NAN, f32::INFINITY, 1e30, 200.0, 0.0] {
            let mut spoilt = samples.clone();
            spoilt[1000..1100].fill(bad.into());
            assert!(
                holds(pipe.push(&spoilt, End::Burst), &sent[8000..]),
                "{bad}"
            );
        }
        assert!(
            pipe.push(&[Complex32::ZERO; 100], End::Burst)
                .iter()
                .all(|symbol| symbol.is_finite())
        );
    }
}

use super::*;
use crate::dsp::floats_mut;
use crate::random::{Gaussian, SplitMix};
use crate::stage::{Driver, End, Pipe, Tagged, TimingEstimate};

fn equaliser(name: &str) -> AdaptiveEqualiser {
    let taps = AdaptiveEqualiser::DEFAULT_TAPS;
    AdaptiveEqualiser::new(name, taps, AdaptiveEqualiser::DEFAULT_STEP).unwrap()
}

fn equalise(name: &str, input: &[Complex32]) -> Vec<Complex32> {
    Pipe::new(equaliser(name)).push(input, End::Stream).to_vec()
}

/// Random complex symbols of unit power.
fn symbols(name: &str, count: usize) -> Vec<Complex32> {
    let constellation = Constellation::new(Shape::parse(name).unwrap(), Labelling::Gray);
    let points = &constellation.points;
    let mut random = SplitMix(7);
    let mut draw = || points[random.word() as usize % points.len()];
    let symbol = |_| match constellation.dimensions {
        1 => Complex32::new(draw().re, draw().re) / 2f32.sqrt(),
        _ => draw(),
    };
    (0..count).map(symbol).collect()
}

/// Adds an echo of −6 dB.
fn with_echo(sent: &[Complex32], delay: usize) -> Vec<Complex32> {
    let mut received = sent.to_vec();
    for (symbol, earlier) in received[delay..].iter_mut().zip(sent) {
        *symbol += earlier * Complex32::from_polar(0.5, 1.0);
    }
    received
}

fn add_noise(symbols: &mut [Complex32], power_db: f32) {
    let sigma = (10f32.powf(power_db / 10.0) / 2.0).sqrt();
    Gaussian::new(&mut SplitMix(8)).add(floats_mut(symbols), sigma);
}

/// The modulation error ratio of the last 4000 symbols, after the best constant gain and phase.
fn mer_db(received: &[Complex32], sent: &[Complex32]) -> f32 {
    let received = &received[received.len() - 4000..];
    let sent = &sent[sent.len() - 4000..];
    let pairs = || received.iter().zip(sent);
    let energy: f32 = sent.iter().map(Complex32::norm_sqr).sum();
    let gain = pairs().map(|(y, x)| y * x.conj()).sum::<Complex32>() / energy;
    let error: f32 = pairs().map(|(y, x)| (y / gain - x).norm_sqr()).sum();
    10.0 * (energy / error).log10()
}

#[test]
fn the_moduli_are_the_textbook_ones() {
    let known = [
        ("psk8", 1.0),
        ("pam2", 1.0),
        ("qam16", 1.32),
        ("pam4", 1.32),
        ("qam64", 1.381),
    ];
    for (name, modulus) in known {
        assert!((equaliser(name).modulus - modulus).abs() < 1e-3, "{name}");
    }
}

#[test]
fn it_opens_the_eye_behind_an_echo_with_no_carrier() {
    let turn = |n: usize| Complex32::cis(std::f32::consts::TAU * (n % 100) as f32 / 100.0);
    for name in ["psk4", "qam16", "pam4"] {
        for delay in 1..=3 {
            let mut sent = symbols(name, 50_000);
            for (n, symbol) in sent.iter_mut().enumerate() {
                *symbol *= turn(n);
            }
            let mut received = with_echo(&sent, delay);
            add_noise(&mut received, -30.0);
            let mer = mer_db(&equalise(name, &received), &sent);
            assert!(mer_db(&received, &sent) < 6.5);
            assert!(mer > 20.0, "{name}, {delay} late: {mer} dB");
        }
    }
}

#[test]
fn it_does_no_harm_where_there_is_no_echo() {
    for (name, least_db) in [("psk4", 80.0), ("qam16", 31.0)] {
        let sent = symbols(name, 50_000);
        let mer = mer_db(&equalise(name, &sent), &sent);
        assert!(mer > least_db, "{name}: {mer} dB");
    }
    for (name, noise_db) in [("psk4", 0.0), ("psk4", -7.0), ("qam16", -14.0)] {
        let sent = symbols(name, 200_000);
        let mut received = sent.clone();
        add_noise(&mut received, noise_db);
        let loss = mer_db(&received, &sent) - mer_db(&equalise(name, &received), &sent);
        assert!(loss < 0.2, "{name} in {noise_db} dB of noise: {loss} dB");
    }
}

#[test]
fn the_level_passes_through_and_changes_nothing_else() {
    let received = with_echo(&symbols("qam16", 10_000), 1);
    let expected = equalise("qam16", &received);
    for level in [1e-25, 1e-3, 3e4, 1e25] {
        let scaled: Vec<Complex32> = received.iter().map(|symbol| symbol * level).collect();
        for (symbol, expected) in equalise("qam16", &scaled).iter().zip(&expected) {
            assert!((symbol / level - expected).norm() < 1e-3, "{level}");
        }
    }
}

#[test]
fn the_taps_outlast_silence_noise_and_impulses() {
    let sent = symbols("qam16", 50_000);
    let received = with_echo(&sent, 1);
    let mut gap = vec![Complex32::ZERO; 1_000_000];
    add_noise(&mut gap[10_000..], -40.0);
    let wild = [f32::NAN, f32::INFINITY, f32::MAX, 1e29, 1e-44];
    for (k, value) in wild.into_iter().enumerate() {
        gap[1000 * (k + 1)].re = value;
        gap[100_000 * (k + 1)].im = value;
    }
    let output = equalise("qam16", &[&received[..], &gap, &received[..4100]].concat());
    assert!(output.iter().all(|symbol| symbol.is_finite()));
    let mer = mer_db(&output, &sent[..4100]);
    assert!(mer > 21.0, "{mer} dB");
}

#[test]
fn the_extreme_settings_stay_finite() {
    let mut input = with_echo(&symbols("qam64", 20_000), 1);
    input.extend([Complex32::ONE; 5000]);
    for taps in [AdaptiveEqualiser::MIN_TAPS, 6, AdaptiveEqualiser::MAX_TAPS] {
        let stage = AdaptiveEqualiser::new("qam64", taps, AdaptiveEqualiser::MAX_STEP).unwrap();
        let mut pipe = Pipe::new(stage);
        let output = pipe.push(&input, End::Stream);
        assert_eq!(output.len(), input.len());
        assert!(output.iter().all(|symbol| symbol.norm() < 100.0), "{taps}");
    }
}

#[test]
fn chunks_change_nothing_and_a_burst_comes_out_whole() {
    let received = with_echo(&symbols("psk4", 3000), 2);
    let expected = equalise("psk4", &received);
    for size in [1, 7, 256, 266, 1000] {
        let mut pipe = Pipe::new(equaliser("psk4"));
        let mut output = Vec::new();
        for chunk in received[..2999].chunks(size) {
            output.extend_from_slice(pipe.push(chunk, End::Open));
        }
        output.extend_from_slice(pipe.push(&received[2999..], End::Burst));
        assert_eq!(output, expected);
        assert_eq!(pipe.tags().len(), 1);
        // Nothing of that burst leaks into the next.
        let silence = [Complex32::ZERO; 5];
        assert_eq!(pipe.push(&silence, End::Burst), silence);
    }
}

#[test]
fn tags_keep_their_places() {
    let timing = Tag::Timing(TimingEstimate::default());
    let tags = [
        (0, timing),
        (255, timing),
        (256, timing),
        (599, Tag::BurstEnd),
        (600, timing),
        (999, timing),
    ]
    .map(|(index, tag)| Tagged { index, tag });
    let mut output = [Complex32::ZERO; 2000];
    let mut passed = Vec::new();
    let work = Driver::default().run(
        &mut equaliser("psk4"),
        (&symbols("psk4", 1000), &tags),
        true,
        (&mut output, &mut passed),
    );
    assert_eq!(work.produced, 1000);
    assert_eq!(passed, tags);
}

#[test]
fn bad_settings_are_named() {
    let cases = [
        ("qam17", 21, 0.01, "qam17"),
        ("psk4", 4, 0.01, "4 taps"),
        ("psk4", 256, 0.01, "256 taps"),
        ("psk4", 21, 0.0, "step of 0"),
        ("psk4", 21, 0.03, "step of 0.03"),
        ("psk4", 21, f32::NAN, "step of NaN"),
    ];
    for (name, taps, step, named) in cases {
        let error = AdaptiveEqualiser::new(name, taps, step).unwrap_err();
        assert!(error.to_string().contains(named), "{error}");
    }
}

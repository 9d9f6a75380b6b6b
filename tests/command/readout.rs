//! What the readout says, and the trace beside it.

use crate::common::*;

#[test]
fn one_step_in_gain_is_not_called_fading() {
    let lab = Lab::new();
    let sent = lab.transmit("--bits 4e6");
    let noise = power(&sent) / 20.0;
    for gain in [0.5, 2.0, 10.0] {
        // The step may come before the noise is added or after it.
        for noise_gain in [1.0, gain] {
            let mut samples = sent.clone();
            let (before, after) = samples.split_at_mut(sent.len() / 2);
            for sample in after.iter_mut() {
                *sample *= gain;
            }
            let mut random = Random(1);
            add_noise(before, noise, &mut random);
            add_noise(after, noise * noise_gain * noise_gain, &mut random);
            let summary = lab.receive(&samples, "").summary();
            assert!(
                !warns(&summary, "fades slowly"),
                "{gain}, {noise_gain}: {summary}"
            );
        }
    }
}

#[test]
fn events_are_traced_only_when_asked_for() {
    let lab = Lab::new();
    lab.run("tx --bits 1e6 --drop 5000 --drop-every 0.1 --output a.sigmf")
        .ends(0, &[]);
    let receive =
        |setting: &str| lab.shell(&format!("{setting} $trellink rx --input a.sigmf --json"));
    let words = ["recording opened", "a.sigmf", "outage", "Gap"];
    receive("TRELLINK_LOG=info").ends(0, &words).summary();
    receive("TRELLINK_LOG=DEBUG").ends(0, &words);
    let quiet = receive("env -u TRELLINK_LOG").ends(0, &[]);
    assert!(!quiet.stderr.contains("INFO"), "{}", quiet.stderr);
    receive("TRELLINK_LOG=loud").ends(2, &["TRELLINK_LOG", "loud", "info"]);
}

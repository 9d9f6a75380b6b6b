//! Finds the settings that a run accepts but that will have no effect on it.

use super::Settings;
use super::two_way::is_two_way;
use crate::flowgraph::Description;
use crate::flowgraph::keys::formats;
use crate::setting::{Given, Role};

/// A radio's key, and the more general one that it would replace, for a run with one end.
const RADIO_TWINS: [(&str, &str); 9] = [
    ("rx_gain", "gain"),
    ("tx_gain", "gain"),
    ("rx_device", "device"),
    ("rx_sample_rate", "sample_rate"),
    ("rx_clock_source", "clock_source"),
    ("rx_ppm", "ppm"),
    ("rx_channel", "channel"),
    ("rx_stream_args", "stream_args"),
    ("radio", "rx_radio"),
];

struct Findings<'a> {
    given: &'a Description,
    warnings: Vec<String>,
}

impl Findings<'_> {
    /// Reports those of `keys` that are set, by a flag or by the flowgraph.
    fn any(&mut self, keys: &[&str], reason: &str) {
        for key in keys {
            if self
                .given
                .text(key)
                .is_some_and(|value| !["false", "none"].contains(&value))
            {
                self.warnings.push(format!(
                    "{} has no effect {reason}.",
                    self.given.origin(key)
                ));
            }
        }
    }

    /// Reports only flags, since a flowgraph rightly holds keys for its other uses.
    fn flags(&mut self, keys: &[&str], reason: &str) {
        for key in keys {
            if self.given.is_direct(key) {
                self.any(&[key], reason);
            }
        }
    }
}

impl Settings {
    fn find_unused_by_format(&self, findings: &mut Findings<'_>) {
        let given = findings.given;
        let formats = formats();
        let Some(own) = formats
            .iter()
            .find(|format| format.about.name == self.framing)
        else {
            return;
        };
        let title = own.about.title;
        let units = if self.format.is_framed() {
            "frames"
        } else {
            "signals"
        };
        findings.flags(own.about.unused_keys, &format!("on {title} {units}"));
        // A flag that chooses the format rightly leaves a flowgraph's keys for another behind.
        if given.is_direct("framing") {
            return;
        }
        if !self.format.reads_scheme()
            && !given.is_direct("scheme")
            && given.text("framing").is_some()
        {
            findings.any(
                &["scheme"],
                &format!("on {title} {units}, which have their own code"),
            );
        }
        for other in &formats {
            for key in &other.about.keys {
                if own.about.keys.iter().all(|own| own.name != key.name) {
                    findings.any(
                        &[key.name],
                        &format!("without framing = \"{}\"", other.about.name),
                    );
                }
            }
        }
    }

    /// A sentence for each. `given` is the description before defaults and a recording's metadata were added.
    pub(super) fn unused(&self, given: &Description) -> Vec<String> {
        let mut findings = Findings {
            given,
            warnings: Vec::new(),
        };
        let on_radio = self.transmitter.is_some() || self.receiver.is_some();
        if self.role == Role::Transmit {
            findings.flags(&["decision"], "on a transmitter; give it to rx");
        }
        if self.channel.is_none() {
            findings.flags(&["seed"], "without a simulated channel");
        }
        if on_radio {
            findings.flags(&["realtime"], "on a radio, which sets the pace itself");
        }
        if is_two_way(given, self.role) {
            findings.flags(
                &["threads"],
                "on a two-way link, which answers frame by frame",
            );
        }
        let has_sample_file = !on_radio && self.role != Role::Link;
        if !has_sample_file && given.text("record").is_none() {
            findings.flags(&["format"], "where no samples are read or written");
        }
        self.find_unused_by_format(&mut findings);
        if let Some(modem) = self.format.modem() {
            findings.flags(modem.unused_keys(), &format!("on {}", modem.modulation));
        }
        if self.is_audio() {
            findings.any(
                &["mirror", "iq_gain", "iq_phase"],
                "on audio, which has no Q",
            );
            if self.role == Role::Receive {
                findings.flags(&["rolloff"], "on this receiver, whose equaliser takes any");
            }
        }
        if self.waveform.baseband && self.channel.is_some() {
            let complex = [
                "cfo",
                "drift",
                "wander",
                "retune",
                "phase",
                "phase_noise",
                "iq_gain",
                "iq_phase",
                "mirror",
            ];
            findings.any(&complex, "on a --baseband signal");
        }
        if given.text("outer") == Some("none")
            && given.is_direct("outer")
            && let Some(outer) = self.scheme.outer_code()
        {
            findings.warnings.push(format!(
                "--outer none has no effect on {}; remove its +{outer}.",
                self.scheme.name()
            ));
        }
        for (key, winner) in RADIO_TWINS {
            if !self.role.has_both_ends() && given.is_direct(winner) {
                findings.flags(&[key], &format!("beside {}", given.origin(winner)));
            }
        }
        if self.role == Role::Receive && given.is_direct("radio") && !given.is_direct("rx_radio") {
            findings.any(&["rx_radio"], "beside --radio");
        }
        findings.warnings
    }
}

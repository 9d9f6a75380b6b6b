//! Every setting of a built-in link. These groups give the flags, the TOML keys, their limits and their types.

use super::host::AnyHost;
use crate::analysis::Sweep;
use crate::channel::ChannelSettings;
use crate::coding::{Axes, Decision};
use crate::link::{Arq, Duplex};
use crate::phy::{Family, ModemSettings, families};
use crate::setting::{Group, Key, Kind};
use std::path::PathBuf;
use std::sync::LazyLock;

/// The section of `framing`, and of the keys that air formats share.
const FORMAT_SECTION: &str = "format";
pub(super) const TWO_WAY_SECTION: &str = "two_way";

settings! {
    /// The choice of code.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct CodeSettings {
        /// A name from `trellink schemes`, or a code file [default: conv:7,5:pam4]
        scheme: Option<String> => Text, as "NAME";
        /// Put RS(255,223) or the compact disc's CIRC around a trellis scheme
        outer: Option<String> => Choice(&["rs", "circ", "none"]);
        /// What the decoder is told [default: soft]
        decision: Option<Decision> => Choice(&["soft", "3bit", "hard"]);
    }
}

settings! {
    /// How the signal lies in the samples.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct WaveformSettings {
        /// Complex symbols per second [default: 1M; rx finds it in a recording]
        symbol_rate: Option<f64> => Number(Hertz, 1.0, 1e9), as "RATE";
        /// Samples per second [default: twice the symbol rate]
        sample_rate: Option<f64> => Number(Hertz, 2.0, 1e10), as "RATE";
        /// The RRC filter's roll-off [default: 0.35; rx finds it in a recording]
        rolloff: Option<f64> => Number(Plain, 0.05, 1.0), as "BETA";
        /// Send PAM on both axes, or on I alone [default: iq]
        axes: Option<Axes> => Choice(&["iq", "i"]), for "ltr";
        /// Roughly where the signal sits in the samples
        carrier: Option<f64> => Number(Hertz, -5e9, 5e9);
        /// How far from there, or from --frequency, to look
        search: Option<f64> => Number(Hertz, 0.0, 5e9), for "lrp";
        /// Leave neighbours, tones and bursts in, to measure their effect
        raw_receiver: bool = "false" => Flag, for "lrp";
        /// A real PAM waveform with no carrier
        baseband: bool = "false" => Flag, for "ltr";
        /// The signal's RMS below full scale [default: 12, or more for a shaped scheme]
        backoff: Option<f64> => Number(Decibel, 0.0, 60.0), for "ltp";
    }
}

settings! {
    /// How long a run goes on, and what it must achieve.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct RunSettings {
        /// Stop after this many bits, in whole frames
        bits: Option<u64> => Whole(1.0, 1e18);
        /// Stop after this much signal
        duration: Option<f64> => Number(Seconds, 1e-9, 1e9);
        /// Seeds the simulated channel [default: 1]
        seed: Option<u64> => Whole(0.0, 1.9e19);
        /// Hold a simulation or a recording to the clock
        realtime: bool = "false" => Flag;
        /// The most threads for a slow decoder; the results do not depend on them [default: all cores, up to 16]
        threads: Option<usize> => Whole(1.0, Sweep::MAX_THREADS as f64), for "lr";
        /// Exit with 1 if the BER is higher; lost frames count as half wrong
        max_ber: Option<f64> => Number(Plain, 0.0, 1.0), as "BER", for "lrp";
    }
}

settings! {
    /// What a run reads.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct SourceSettings {
        /// The recording to receive, or the file to send; - is standard input
        input: Option<PathBuf> => Text, as "FILE";
        /// cf32, cf64, ci16, ci8, cu8, wav, mulaw or alaw, where the file's name does not say; for plain bits, bits, packed or digits
        format: Option<String> => Text, as "FORMAT";
        /// Send the file again and again
        repeat: bool = "false" => Flag, for "lt";
    }
}

settings! {
    /// What a run writes.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct SinkSettings {
        /// Where the samples sent, or the file received, go; - is standard output
        output: Option<PathBuf> => Text, as "FILE";
        /// Save the received samples as SigMF
        record: Option<PathBuf> => Text, as "FILE", for "lr";
    }
}

settings! {
    /// A run's radios.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct RadioSettings {
        /// A name from `trellink profiles`, a file, or auto to ask the radio
        radio: Option<String> => Text, as "PROFILE";
        /// The signal's frequency; there is no default
        frequency: Option<f64> => Number(Hertz, 1.0, 1e12);
        /// SoapySDR arguments, such as serial=1234
        device: Option<String> => Text, as "ARGS";
        /// The main gain, or gains by name, as in LNA=24,VGA=20
        gain: Option<String> => List, as "DB|NAME=DB", for "tr";
        /// The transmitter's gains [default: the least]
        tx_gain: Option<String> => List, as "DB|NAME=DB", for "ltp";
        /// The receiver's gains [default: auto]
        rx_gain: Option<String> => List, as "DB|NAME=DB", for "lrp";
        /// The receiver's profile, if it differs
        rx_radio: Option<String> => Text, as "PROFILE", for "lrp";
        /// The receiver's SoapySDR arguments, if they differ
        rx_device: Option<String> => Text, as "ARGS", for "lrp";
        /// The antenna port; in a link, the receiver's
        antenna: Option<String> => Text, as "NAME";
        /// The analog filter [default: to suit the signal]
        bandwidth: Option<f64> => Number(Hertz, 1.0, 1e10);
        /// Tune this far below the signal [default: clear of DC]
        offset: Option<f64> => Number(Hertz, -1e9, 1e9);
        /// internal, external or gpsdo [default: the radio's own choice]
        clock_source: Option<String> => Text, as "NAME";
        /// How fast the radio's reference runs, to be corrected for
        ppm: Option<f64> => Number(Ppm, -1000.0, 1000.0);
        /// Which of the radio's channels, from 0
        channel: Option<usize> => Whole(0.0, 63.0);
        /// SoapySDR stream arguments, such as WIRE=sc8
        stream_args: Option<String> => Text, as "ARGS";
        /// The partner's frequency, if it differs; then both stations can send at once
        rx_frequency: Option<f64> => Number(Hertz, 1.0, 1e12), for "p";
        /// The receiver's sample rate, if it differs
        rx_sample_rate: Option<f64> => Number(Hertz, 2.0, 1e10), as "RATE", for "lrp";
        /// The receiver's clock source, if it differs
        rx_clock_source: Option<String> => Text, as "NAME", for "lrp";
        /// The error of the receiver's reference, if it is another radio's
        rx_ppm: Option<f64> => Number(Ppm, -1000.0, 1000.0), for "lrp";
        /// The receiver's channel, if it differs
        rx_channel: Option<usize> => Whole(0.0, 63.0), for "lrp";
        /// The receiver's stream arguments, if they differ
        rx_stream_args: Option<String> => Text, as "ARGS", for "lrp";
        /// Put power on the antenna port
        bias_tee: bool = "false" => Flag;
    }
}

settings! {
    /// A link with a return channel.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct TwoWaySettings {
        /// The file or stream to send; - is standard input [default: the test pattern, unless --receive is given]
        send: Option<PathBuf> => Text, as "FILE", for "p";
        /// Where the partner's file goes; - is standard output
        receive: Option<PathBuf> => Text, as "FILE", for "p";
        /// Send a frame that fails again, or send more parity for it [default: hybrid, for peer and --adaptive]
        arq: Option<Arq> => Choice(&["selective", "hybrid"]), for "lp";
        /// Choose the scheme frame by frame
        adaptive: bool = "false" => Flag, for "lp";
        /// Whether the stations send at once, or take turns [default: full, but half for radios on one frequency]
        duplex: Option<Duplex> => Choice(&["full", "half"]), for "lp";
        /// In half duplex, from the end of a turn until a station hears again [default: the radio's, or 10ms]
        turnaround: Option<f64> => Number(Seconds, 0.0, 60.0), for "lp";
        /// Give up when the partner is silent for so long, or every frame fails [default: 10s]
        timeout: Option<f64> => Number(Seconds, 1e-3, 1e6), for "lp";
        /// Only stations of the same name answer each other [default: trellink]
        link_name: Option<String> => Text, as "NAME", for "p";
        /// The simulated channel's delay, each way [default: 1ms]
        delay: Option<f64> => Number(Seconds, 0.0, 60.0), for "l";
        /// The return channel's Es/N0 [default: the forward one's]
        return_esn0: Option<f64> => Number(Decibel, -50.0, 200.0), for "l";
    }
}

/// The air formats, for what they say of themselves.
pub(super) fn formats() -> Vec<Family<AnyHost<'static>>> {
    families()
}

static FRAMINGS: LazyLock<Vec<&str>> =
    LazyLock::new(|| formats().iter().map(|format| format.about.name).collect());

/// The keys that more than one format has.
fn shared_keys(formats: &[Family<AnyHost>]) -> Vec<Key> {
    let all = || formats.iter().flat_map(|format| &format.about.keys);
    let is_shared = |key: &&Key| all().filter(|other| other.name == key.name).count() > 1;
    all().filter(is_shared).copied().collect()
}

/// Whether only air formats that carry no two-way link have this key.
fn is_of_one_way_formats(key: &Key, formats: &[Family<AnyHost>]) -> bool {
    let mut owners = formats
        .iter()
        .filter(|format| format.about.keys.iter().any(|own| own.name == key.name));
    owners.clone().next().is_some() && owners.all(|format| !format.is_two_way)
}

/// Whether a flowgraph may hold this key in this section. An air format's section takes `framing` and all its keys.
pub(super) fn belongs_in(key: &Key, section: &str) -> bool {
    if section == key.section {
        return true;
    }
    let has_key = |format: &Family<AnyHost>| {
        key.name == "framing" || format.about.keys.iter().any(|own| own.name == key.name)
    };
    formats()
        .iter()
        .any(|format| format.about.name == section && has_key(format))
}

static KEYS: LazyLock<Vec<Key>> = LazyLock::new(|| {
    let channel: Vec<Key> = ChannelSettings::KEYS
        .iter()
        .map(|key| key.only_for("ltp"))
        .collect();
    let help = "The air format [default: trellink; rx finds it in a recording]";
    let framing = [Key::new("framing", Kind::Choice(&FRAMINGS), help)];
    let formats = formats();
    let shared = shared_keys(&formats);
    let mut sections = vec![
        ("", CodeSettings::KEYS),
        ("waveform", WaveformSettings::KEYS),
        ("run", RunSettings::KEYS),
        ("source", SourceSettings::KEYS),
        ("sink", SinkSettings::KEYS),
        (TWO_WAY_SECTION, TwoWaySettings::KEYS),
        ("channel", &channel),
        ("radio", RadioSettings::KEYS),
        (FORMAT_SECTION, &framing),
        (FORMAT_SECTION, ModemSettings::KEYS),
        (FORMAT_SECTION, &shared),
    ];
    for format in &formats {
        sections.push((format.about.name, &format.about.keys));
    }
    let mut keys: Vec<Key> = Vec::new();
    for (section, group) in sections {
        for mut key in group.iter().copied() {
            key.section = section;
            if is_of_one_way_formats(&key, &formats) {
                key = key.without_peer();
            }
            // Air formats may share a key.
            if keys.iter().all(|known| known.name != key.name) {
                keys.push(key);
            }
        }
    }
    keys
});

/// Every key of a [`Description`](super::Description).
pub fn keys() -> &'static [Key] {
    &KEYS
}

/// Whether a key chooses the air format, or belongs to one.
pub fn is_of_air_format(key: &Key) -> bool {
    key.section == FORMAT_SECTION || FRAMINGS.contains(&key.section)
}

/// The heading that a section's keys have in help.
pub fn section_title(section: &str) -> &'static str {
    match section {
        "waveform" => "Waveform",
        "run" => "Run",
        "source" | "sink" => "Files",
        "channel" => "Simulated channel",
        "radio" => "Radio",
        TWO_WAY_SECTION => "Two-way link",
        FORMAT_SECTION => "Air format",
        _ => {
            let format = formats()
                .into_iter()
                .find(|format| format.about.name == section);
            format.map_or("Code", |format| format.about.title)
        }
    }
}

/// The heading that a key has in help. One that several air formats share goes under all their titles.
#[cfg(feature = "cli")]
pub(crate) fn heading(key: &Key) -> String {
    let mut titles = Vec::new();
    if key.section == FORMAT_SECTION {
        for format in formats() {
            if format.about.keys.iter().any(|own| own.name == key.name) {
                titles.push(format.about.title);
            }
        }
    }
    match titles.split_last() {
        None => section_title(key.section).into(),
        Some((only, [])) => (*only).into(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    }
}

//! Every setting of a run. This one table gives the flags, the TOML keys and their limits.

use crate::Result;
use crate::text::{Unit, bounded, choose, whole};

/// Which ends of a link a run has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Both, joined by a simulated channel or by radios.
    Link,
    /// The transmitter alone.
    Transmit,
    /// The receiver alone.
    Receive,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Flag,
    Text,
    /// Text that may be given several times.
    List,
    Choice(&'static [&'static str]),
    Number(Unit, f64, f64),
    Whole(f64, f64),
}

#[derive(Debug)]
pub struct Key {
    /// Empty for the top level.
    pub section: &'static str,
    pub name: &'static str,
    pub kind: Kind,
    /// The initials of the subcommands that have it: link, tx, rx.
    roles: &'static str,
    pub placeholder: &'static str,
    pub help: &'static str,
}

use Kind::{Choice, Flag, List, Number, Text, Whole};
use Unit::{Decibel, Degrees, Hertz, HertzPerSecond, Plain, Ppm, Seconds};

macro_rules! keys {
    ($($section:literal { $($name:literal $roles:literal $placeholder:literal $kind:expr, $help:literal;)* })*) => {
        &[$($(Key { section: $section, name: $name, kind: $kind, roles: $roles, placeholder: $placeholder, help: $help },)*)*]
    };
}

pub const KEYS: &[Key] = keys! {
    "" {
        "scheme" "ltr" "NAME" Text, "A name from `trellink schemes`, or a code file [default: conv:7,5:pam4]";
        "outer" "ltr" "CODE" Choice(&["rs", "none"]), "Put RS(255,223) around a trellis scheme";
        "decision" "ltr" "KIND" Choice(&["soft", "3bit", "hard"]), "What the decoder is told [default: soft]";
    }
    "waveform" {
        "symbol_rate" "ltr" "RATE" Number(Hertz, 1.0, 1e9), "Complex symbols per second [default: 1M]";
        "sample_rate" "ltr" "RATE" Number(Hertz, 2.0, 1e10), "Samples per second [default: twice the symbol rate]";
        "rolloff" "ltr" "BETA" Number(Plain, 0.05, 1.0), "The RRC filter's roll-off [default: 0.35]";
        "axes" "ltr" "AXES" Choice(&["iq", "i"]), "Send PAM on both axes, or on I alone [default: iq]";
        "carrier" "ltr" "HZ" Number(Hertz, -5e9, 5e9), "Roughly where the signal sits in the samples";
        "search" "lr" "HZ" Number(Hertz, 0.0, 5e9), "How far from there, or from --frequency, to look";
        "baseband" "ltr" "" Flag, "A real PAM waveform with no carrier";
        "backoff" "lt" "DB" Number(Decibel, 0.0, 60.0), "The signal's RMS below full scale [default: 12]";
    }
    "run" {
        "bits" "ltr" "N" Whole(1.0, 1e18), "Stop after this many bits, in whole frames";
        "duration" "ltr" "TIME" Number(Seconds, 1e-9, 1e9), "Stop after this much signal";
        "seed" "ltr" "N" Whole(0.0, 1.9e19), "Seeds the simulated channel [default: 1]";
        "realtime" "ltr" "" Flag, "Hold a simulation or a recording to the clock";
        "max_ber" "lr" "BER" Number(Plain, 0.0, 1.0), "Exit with 1 if the BER is higher; lost frames count as half wrong";
    }
    "source" {
        "input" "ltr" "FILE" Text, "The recording to receive, or the file to send; - is standard input";
        "format" "ltr" "FORMAT" Text, "cf32, cf64, ci16, ci8, cu8 or wav, where the file's name does not say";
        "repeat" "lt" "" Flag, "Send the file again and again";
    }
    "sink" {
        "output" "ltr" "FILE" Text, "Where the samples sent, or the file received, go; - is standard output";
        "record" "lr" "FILE" Text, "Save the received samples as SigMF";
    }
    "channel" {
        "ebn0" "lt" "DB" Number(Decibel, -50.0, 200.0), "Eb/N0 [default: no noise]";
        "cfo" "lt" "HZ" Number(Hertz, -5e9, 5e9), "Carrier offset";
        "drift" "lt" "HZ/S" Number(HertzPerSecond, -1e12, 1e12), "Carrier drift";
        "phase" "lt" "DEG" Number(Degrees, -360.0, 360.0), "Starting phase [default: from the seed]";
        "phase_noise" "lt" "HZ" Number(Hertz, 0.0, 1e9), "Phase-noise linewidth";
        "clock_ppm" "lt" "PPM" Number(Ppm, -10000.0, 10000.0), "How much faster the transmitter's clock runs";
        "echo" "lt" "SYMBOLS:DB[:DEG]" List, "An echo's delay, level and phase, as in 2.5:-10:45";
        "fading" "lt" "HZ" Number(Hertz, 1e-9, 1e9), "Flat Rayleigh fading with this Doppler spread";
        "rician" "lt" "DB" Number(Decibel, -30.0, 60.0), "Make the fading Rician, with this K factor";
        "dc_offset" "lt" "DB" Number(Decibel, -100.0, 40.0), "A DC spike, against the signal's power";
        "iq_gain" "lt" "DB" Number(Decibel, -6.0, 6.0), "IQ gain imbalance";
        "iq_phase" "lt" "DEG" Number(Degrees, -45.0, 45.0), "IQ phase imbalance";
        "mirror" "lt" "" Flag, "Mirror the spectrum";
        "clip" "lt" "DB" Number(Decibel, -20.0, 60.0), "Clip this far above the RMS";
        "adc_bits" "lt" "N" Whole(1.0, 24.0), "Converter bits; full scale is --clip, or 12 dB";
        "drop" "lt" "N" Whole(1.0, 1e12), "Drop this many samples at a time";
        "drop_every" "lt" "TIME" Number(Seconds, 1e-9, 1e9), "How often to drop them [default: 1s]";
    }
    "radio" {
        "radio" "ltr" "PROFILE" Text, "hackrf, usrp-b200, usrp-b210, usrp-n210, usrp-x310, rtlsdr, or a file";
        "frequency" "ltr" "HZ" Number(Hertz, 1.0, 1e12), "The signal's frequency; there is no default";
        "device" "ltr" "ARGS" Text, "SoapySDR arguments, such as serial=1234";
        "gain" "tr" "DB|NAME=DB" List, "The main gain, or gains by name, as in LNA=24,VGA=20";
        "tx_gain" "lt" "DB|NAME=DB" List, "The transmitter's gains";
        "rx_gain" "lr" "DB|NAME=DB" List, "The receiver's gains";
        "rx_radio" "lr" "PROFILE" Text, "The receiver's profile, if it differs";
        "rx_device" "lr" "ARGS" Text, "The receiver's SoapySDR arguments, if they differ";
        "antenna" "ltr" "NAME" Text, "The antenna port; in a link, the receiver's";
        "bandwidth" "ltr" "HZ" Number(Hertz, 1.0, 1e10), "The analog filter [default: to suit the signal]";
        "offset" "ltr" "HZ" Number(Hertz, -1e9, 1e9), "Tune this far below the signal [default: clear of DC]";
        "clock_source" "ltr" "NAME" Text, "internal, external or gpsdo";
        "bias_tee" "ltr" "" Flag, "Put power on the antenna port";
    }
    "ccsds" {
        "framing" "ltr" "KIND" Choice(&["trellink", "ccsds"]), "The frame format [default: trellink]";
        "frame_bytes" "ltr" "N" Whole(1.0, 1784.0), "Bytes per frame, without parity [default: 223 per codeword]";
        "interleave" "ltr" "DEPTH" Whole(1.0, 8.0), "Codewords per frame [default: the fewest that fit]";
        "rs_basis" "ltr" "BASIS" Choice(&["dual", "conventional"]), "The Reed-Solomon basis [default: dual]";
        "differential" "ltr" "" Flag, "Differential coding before the K=7 code";
        "modulation" "ltr" "KIND" Choice(&["bpsk", "qpsk"]), "[default: send bpsk, receive either]";
        "randomiser" "ltr" "" Flag, "Whether frames are randomised [default: send them so, receive either]";
    }
};

impl Key {
    pub fn applies_to(&self, role: Role) -> bool {
        self.roles.contains(['l', 't', 'r'][role as usize])
    }

    pub fn flag(&self) -> String {
        self.name.replace('_', "-")
    }

    /// The value in its plainest spelling.
    pub fn check(&self, text: &str) -> Result<String> {
        let named = |names: &[&'static str]| {
            choose(
                &text.replace('-', ""),
                &names.iter().map(|&name| (name, name)).collect::<Vec<_>>(),
            )
            .map(str::to_owned)
        };
        match self.kind {
            Flag => named(&["true", "false"]),
            Choice(names) => named(names),
            Number(unit, least, most) => {
                bounded(text, unit, least, most).map(|value| value.to_string())
            }
            Whole(least, most) => whole(text, least, most).map(|value| value.to_string()),
            Text | List => {
                require!(
                    !text.trim().is_empty(),
                    "the value is empty; give a {}",
                    self.placeholder
                );
                Ok(text.to_owned())
            }
        }
    }
}

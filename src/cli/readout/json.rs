//! The `status` and `summary` events. The order of their keys is that of a log's columns.

use super::Readout;
use crate::flowgraph::Role;
use crate::measure::Pattern;
use serde_json::{Value, json};

impl Readout {
    pub fn json(&self) -> Value {
        let statistics = &self.statistics;
        let (low, high) = statistics.ber_interval().unzip();
        let signal = self.signal();
        let radio = statistics.radio();
        let outages = statistics.outages();
        let seconds = statistics.g821_seconds();
        let mut event = json!({
            "event": if self.last { "summary" } else { "status" },
            "scheme": statistics.scheme,
            "locked": statistics.locked,
            "bits": self.bits_of(statistics.errors()),
            "bit_errors": statistics.bit_errors(),
            "ber": statistics.ber(),
            "ber_low": low,
            "ber_high": high,
            "frames": if self.is_framed() { statistics.frames } else { 0 },
            "frames_lost": statistics.frames_lost,
            "ebn0_db": signal.ebn0_db,
            "cfo_hz": signal.cfo_hz,
            "clock_ppm": signal.clock_ppm,
            "overhead": statistics.overhead(),
            "overflows": radio.overflows,
            "underflows": radio.underflows,
            "seconds": self.seconds,
            "mer_db": signal.mer_db,
            "uncoded_ber": statistics.uncoded_ber(),
            "pam2_ber": self.pam2_ber(),
            "frames_broken": outages.frames_excused,
            "ber_unbroken": outages.outside.ber(),
            "crc_failures": statistics.crc_failures(),
            "mirrored": statistics.is_mirrored(),
            "equalised": statistics.is_equalised(),
            "clipped": radio.clipped,
            "restarts": radio.restarts,
            "symbols_per_second": self.throughput,
        });
        event["fer"] = match self.role {
            Role::Transmit => Value::Null,
            _ => statistics.fer().into(),
        };
        event["outages"] = outages.count().into();
        event["outages_gap"] = outages.gaps.into();
        event["outages_fade"] = outages.fades.into();
        event["outages_tracking"] = outages.tracking.into();
        event["errored_seconds"] = seconds.errored.into();
        event["severely_errored_seconds"] = seconds.severely_errored.into();
        event["unavailable_seconds"] = seconds.unavailable.into();
        event["symbol_rate"] = self.symbol_rate.into();
        event["esn0_db"] = signal.esn0_db.into();
        event["warnings"] = json!(self.warnings());
        event["interference"] = self.interference_as_json();
        event["tx_gain"] = json!(self.transmit_gains);
        event["rx_gain"] = json!(self.receive_gains);
        if self.is_bare() {
            event["symbols"] = statistics.symbols().into();
            event["symbols_with_signal"] = statistics.symbols_with_signal().into();
        }
        if let Some(sync) = statistics.pattern_sync() {
            event["sync_losses"] = sync.losses.into();
            event["uncounted_bits"] = sync.uncounted_bits.into();
            event["pattern"] = sync.pattern.map(Pattern::name).into();
            event["inverted"] = sync.is_inverted.into();
        }
        if let Some(counts) = statistics.transport() {
            self.add_transport_keys(counts, &mut event);
        }
        if let Some(figures) = statistics.two_way() {
            Self::add_two_way_keys(&figures, &mut event);
        }
        let effort = statistics.effort();
        event["work_per_bit"] = json!(effort.map(|effort| effort.work_per_bit()));
        event["timeouts"] = json!(effort.map(|effort| effort.timeouts));
        event["spread_seconds"] = json!(statistics.spread_seconds());
        self.add_multipath_keys(&mut event);
        event
    }
}

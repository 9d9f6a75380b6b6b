//! The fields of the status line.

use super::{Readout, fixed, rate};
use crate::flowgraph::Role;
use crate::measure::{PatternSync, TransportCounts};

impl Readout {
    pub fn status(&self) -> Vec<String> {
        let statistics = &self.statistics;
        let mut fields = vec![format!("{:.1} s", self.seconds), self.lock().into()];
        if let Some(sync) = statistics.pattern_sync() {
            fields.extend(self.pattern_fields(sync));
        } else if let Some(figures) = statistics.two_way() {
            fields.extend(self.two_way_fields(&figures));
        } else if self.counts_nothing {
            return fields;
        } else if self.role == Role::Transmit {
            fields.push(format!("bits {}", statistics.payload_bits()));
            if self.is_framed() {
                fields.push(format!("frames {}", statistics.frames));
            }
            if let Some(counts) = statistics.transport() {
                fields.push(format!("packets {}", self.packets(counts)));
            }
        } else if let Some(counts) = statistics.transport() {
            fields.extend(self.transport_fields(counts));
        } else if self.is_unchecked() {
            fields.push(format!("bits {}", statistics.payload_bits()));
            fields.extend(self.signal_fields());
        } else if self.is_bare() {
            fields.push(format!("symbols {}", self.symbols()));
            fields.extend(self.signal_fields());
        } else {
            fields.extend(self.receiver_fields());
        }
        for (end, gains) in [("tx", &self.transmit_gains), ("rx", &self.receive_gains)] {
            if let Some(gains) = gains {
                fields.push(format!("{end} gain {gains}"));
            }
        }
        let radio = statistics.radio();
        let troubles = [
            ("CRC failures", statistics.crc_failures()),
            ("overflows", radio.overflows),
            ("underflows", radio.underflows),
            ("clipped", radio.clipped),
            ("warnings", self.warnings().len() as u64),
        ];
        for (name, count) in troubles {
            if count > 0 {
                fields.push(format!("{name} {count}"));
            }
        }
        fields.push(self.speed());
        fields
    }

    fn pattern_fields(&self, sync: PatternSync) -> Vec<String> {
        let mut fields = vec![
            format!("BER {}", self.ber()),
            format!("bits {}", self.statistics.bits()),
            format!("errors {}", self.statistics.bit_errors()),
            format!("sync losses {}", sync.losses),
            format!("uncounted {}", sync.uncounted_bits),
        ];
        fields.extend(sync.pattern.map(|pattern| pattern.to_string()));
        if self.has_signal() {
            fields.push(self.g821());
            fields.extend(self.signal_fields());
        }
        fields
    }

    fn transport_fields(&self, counts: &TransportCounts) -> Vec<String> {
        let mut fields = Vec::new();
        fields.extend(counts.modcod.clone());
        if self.statistics.bits() > 0 {
            fields.push(format!("BER {}", self.ber()));
        }
        fields.push(format!("packets {}", self.packets(counts)));
        if let Some(outages) = self.outages() {
            fields.push(format!("outages: {outages}"));
        }
        fields.push(format!("inner BER {}", rate(counts.inner_ber())));
        fields.push(self.g821());
        fields.extend(self.signal_fields());
        fields
    }

    fn signal_fields(&self) -> Vec<String> {
        let mut fields = vec![
            format!("Eb/N0 {}", fixed(self.ebn0_db(), 1, " dB")),
            format!("MER {}", self.mer()),
        ];
        if self.is_framed() {
            fields.push(format!("uncoded {}", rate(self.statistics.uncoded_ber())));
        }
        fields.push(format!("carrier {}", self.carrier()));
        fields.push(format!("clock {}", self.clock()));
        if let Some(found) = self.interference_in_brief() {
            fields.push(format!("found {found}"));
        }
        fields
    }

    fn receiver_fields(&self) -> Vec<String> {
        let statistics = &self.statistics;
        let count = self.leading_count();
        let mut fields = vec![format!("{} {}", self.ber_name(), self.ber())];
        if let Some(outages) = self.outages() {
            let outside = if self.leaves_out_outages() {
                "outside "
            } else {
                ""
            };
            fields.push(format!("{outside}outages: {outages}"));
        }
        fields.extend([
            format!("bits {}", self.bits_of(count)),
            format!("errors {}", count.errors),
            format!(
                "frames {} ({} lost)",
                statistics.frames, statistics.frames_lost
            ),
            format!("FER {}", rate(statistics.fer())),
            self.g821(),
        ]);
        fields.extend(self.signal_fields());
        fields
    }
}

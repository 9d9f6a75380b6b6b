//! The table that ends a run.

use super::{Readout, fixed, rate};
use crate::flowgraph::Role;
use crate::measure::{ErrorCount, PatternSync};
use crate::text::{engineering, plural};

#[derive(Default)]
pub struct Rows(Vec<String>);

impl Rows {
    pub fn add(&mut self, name: &str, value: impl std::fmt::Display) {
        self.0.push(format!("{name:<16} {value}"));
    }
}

impl Readout {
    pub fn summary(&self) -> String {
        let statistics = &self.statistics;
        let mut rows = Rows::default();
        if self.counts_nothing {
            self.add_radio(&mut rows);
            rows.add("run", format!("{:.1} s", self.seconds));
            return rows.0.join("\n");
        }
        if let Some(scheme) = &statistics.scheme {
            rows.add("scheme", scheme);
        }
        let transport = statistics.transport();
        if let Some(modcod) = transport.and_then(|counts| counts.modcod.as_ref()) {
            rows.add("MODCOD", modcod);
        }
        if let Some(sync) = statistics.pattern_sync() {
            self.add_pattern(sync, &mut rows);
        } else if let Some(figures) = statistics.two_way() {
            self.add_two_way(&figures, &mut rows);
        } else if self.role == Role::Transmit {
            let mut sent = format!("{} bits", statistics.payload_bits());
            if self.is_framed() {
                sent += &format!(" in {} frames", statistics.frames);
            }
            rows.add("sent", sent);
            self.add_packets(&mut rows);
        } else if self.is_unchecked() {
            rows.add(
                "payload",
                format!(
                    "{} bits, which nothing can check",
                    statistics.payload_bits()
                ),
            );
            self.add_signal(&mut rows);
        } else if self.is_bare() {
            rows.add("symbols", self.symbols());
            if self.has_signal() {
                self.add_signal(&mut rows);
            }
        } else if statistics.frames == 0 && transport.is_none_or(|counts| counts.padding == 0) {
            rows.add("BER", self.why_no_ber());
        } else {
            self.add_bit_errors(&mut rows);
            self.add_packets(&mut rows);
            self.add_effort(&mut rows);
            self.add_frames(&mut rows);
            self.add_signal(&mut rows);
        }
        for (name, value) in self.multipath_rows() {
            rows.add(name, value);
        }
        for line in self.interference() {
            rows.add("interference", line);
        }
        self.add_radio(&mut rows);
        let mut run = format!("{:.1} s at {}", self.seconds, self.speed());
        if let Some(share) = statistics.overhead()
            && self.is_framed()
        {
            run += &format!(", {:.1} % overhead", 100.0 * share);
        }
        rows.add("run", run);
        rows.0.join("\n")
    }

    fn why_no_ber(&self) -> &'static str {
        if self.statistics.ever_locked() {
            "none since the counters were reset"
        } else {
            "none: no lock"
        }
    }

    fn lock_at_end(&self) -> &'static str {
        if self.statistics.locked {
            ""
        } else {
            "; no lock at the end"
        }
    }

    pub(super) fn counted(&self, count: ErrorCount) -> String {
        format!(
            "{}, from {} errors in {} bits",
            self.with_interval(count),
            count.errors,
            count.bits
        )
    }

    fn add_pattern(&self, sync: PatternSync, rows: &mut Rows) {
        if self.statistics.bits() == 0 {
            rows.add("BER", self.why_no_ber());
            return;
        }
        rows.add("BER", self.counted(self.statistics.errors()));

        let uncounted = plural(sync.uncounted_bits, "bit");
        rows.add(
            "pattern",
            format!(
                "{}, {uncounted} left out{}",
                self.pattern(sync),
                self.lock_at_end()
            ),
        );
        if self.has_signal() {
            self.add_baseline(rows);
            self.add_seconds(rows);
            self.add_signal(rows);
        }
    }

    fn add_bit_errors(&self, rows: &mut Rows) {
        let statistics = &self.statistics;
        let leading = self.counted(self.leading_count());
        let scheme = statistics.scheme.as_deref();
        let has_no_check = matches!(scheme, Some("ccsds:conv" | "ccsds:none"));
        if statistics.bits() == 0 && has_no_check {
            let frames = statistics.frames;
            rows.add(
                "payload",
                format!("{frames} frames, which nothing can check"),
            );
        } else if statistics.bits() == 0 && statistics.transport().is_some() {
            rows.add("BER", "none: the stream is not the test pattern");
        } else if statistics.bits() == 0 {
            let failed = statistics.crc_failures();
            let passed = statistics.frames - failed;
            rows.add(
                "payload",
                format!("{passed} frames passed their CRC, {failed} failed"),
            );
        } else if self.leaves_out_outages() {
            rows.add("BER", format!("{leading} outside outages"));
        } else {
            rows.add(self.ber_name(), self.counted(statistics.errors()));
        }
        if let Some(outages) = self.outages() {
            rows.add("outages", outages);
        }
        if self.leaves_out_outages() {
            rows.add("BER with them", self.counted(statistics.errors()));
        }
        if self.is_ccsds() {
            return;
        }
        self.add_baseline(rows);
        if statistics.uncoded_ber().is_some() {
            rows.add("before decoding", rate(statistics.uncoded_ber()));
        }
    }

    fn add_packets(&self, rows: &mut Rows) {
        let Some(counts) = self.statistics.transport() else {
            return;
        };
        if self.role != Role::Transmit {
            let inner = rate(counts.inner_ber());
            rows.add("inner BER", format!("{inner} between the two decoders"));
        }
        let mut packets = self.packets(counts);
        if counts.padding > 0 {
            packets += &format!("; {} more of padding", counts.padding);
        }
        rows.add("packets", packets);
    }

    fn add_effort(&self, rows: &mut Rows) {
        let Some(effort) = self.statistics.effort() else {
            return;
        };
        let work = effort.work_per_bit();
        let timeouts = plural(effort.timeouts, "timeout");
        rows.add("work per bit", format!("{work:.2}, with {timeouts}"));
    }

    fn add_baseline(&self, rows: &mut Rows) {
        let baseline = rate(self.pam2_ber());
        rows.add(
            "uncoded 2-PAM",
            format!("{baseline} at the same Eb/N0, in theory"),
        );
    }

    fn add_frames(&self, rows: &mut Rows) {
        let statistics = &self.statistics;
        let frames = format!(
            "{} received, {} with errors, {} lost; FER {}{}",
            statistics.frames,
            statistics.frames_in_error(),
            statistics.frames_lost,
            rate(statistics.fer()),
            self.lock_at_end()
        );
        rows.add("frames", frames);
        self.add_seconds(rows);
    }

    fn add_seconds(&self, rows: &mut Rows) {
        let seconds = self.statistics.g821_seconds();
        let seconds = format!(
            "{} errored, {} severely errored, {} unavailable",
            seconds.errored, seconds.severely_errored, seconds.unavailable
        );
        rows.add("G.821 seconds", seconds);
    }

    fn add_signal(&self, rows: &mut Rows) {
        let ebn0 = fixed(self.ebn0_db(), 2, " dB");
        let mut signal = format!("Eb/N0 {ebn0}, MER {}", self.mer());
        // DVB's thresholds are known in these terms.
        if self.statistics.transport().is_some() {
            signal += &format!(", Es/N0 {}", fixed(self.signal().esn0_db, 2, " dB"));
        }
        if self.statistics.is_mirrored() {
            signal += ", spectrum mirrored";
        }
        if let Some(seconds) = self.statistics.spread_seconds() {
            signal += &format!(", spread over {}s", engineering(seconds));
        }
        if self.statistics.is_equalised() {
            signal += ", echoes equalised";
        }
        rows.add("signal", signal);
        self.add_offsets(rows);
    }

    pub(super) fn add_offsets(&self, rows: &mut Rows) {
        rows.add(
            "offsets",
            format!("carrier {}, clock {}", self.carrier(), self.clock()),
        );
    }

    fn add_radio(&self, rows: &mut Rows) {
        let radio = self.statistics.radio();
        if radio.overflows + radio.underflows + radio.clipped + radio.restarts == 0 {
            return;
        }
        let troubles = format!(
            "{} overflows, {} underflows, {} restarts, {} values clipped",
            radio.overflows, radio.underflows, radio.restarts, radio.clipped
        );
        rows.add("radio", troubles);
    }
}

use super::*;
use crate::Result;
use crate::io::payload::Payload;
use crate::measure::{Monitor, Statistics};
use crate::phy::schedule::{Schedule, Turn};
use crate::phy::{Metering, Origin, Sending};
use crate::random::SplitMix;
use std::path::Path;

fn data_packet(seed: u64) -> Packet {
    let mut packet = [0; PACKET_BYTES];
    SplitMix::keyed(&[seed]).fill(&mut packet);
    packet[..2].copy_from_slice(&[SYNC_BYTE, 0]);
    packet
}

fn supply_of(path: &Path, sending: Sending, monitor: &Monitor) -> Result<PacketSupply> {
    let payload = Payload::open(path, sending.repeat)?;
    PacketSupply::new(&Schedule::new(sending, monitor), Some(payload))
}

fn supply_of_bytes(bytes: &[u8], sending: Sending) -> Result<PacketSupply> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    supply_of(file.path(), sending, &Monitor::new())
}

#[cfg(unix)]
fn supply_of_pipe(sending: Sending, monitor: &Monitor) -> (PacketSupply, std::io::PipeWriter) {
    use std::os::fd::AsRawFd;
    let (reader, writer) = std::io::pipe().unwrap();
    let path = format!("/dev/fd/{}", reader.as_raw_fd());
    let supply = supply_of(Path::new(&path), sending, monitor).unwrap();
    (supply, writer)
}

#[test]
fn a_test_packet_is_known_with_a_quarter_of_its_bits_wrong() {
    for number in 0..256 {
        let mut packet = *test_packet(number + 256);
        assert_eq!(packet[0], SYNC_BYTE);
        assert_eq!(u64::from(packet[3]), 0x10 + number % 16);
        for byte in &mut packet {
            *byte ^= 0x11;
        }
        assert_eq!(nearest_test_packet(&packet), Some((number, 376)));
        assert_eq!(nearest_test_packet(&data_packet(number)), None);
    }
    assert_eq!(nearest_test_packet(&NULL_PACKET), None);
}

#[test]
fn a_file_is_supplied_whole_and_again_if_it_repeats() {
    let packets = [data_packet(1), data_packet(2)];
    for repeat in [false, true] {
        let mut sending = Sending::pattern(None);
        sending.repeat = repeat;
        let mut supply = supply_of_bytes(packets.as_flattened(), sending).unwrap();
        assert_eq!(supply.next(Turn::Settle), Ok(Supplied::Padding));
        for packet in packets {
            assert_eq!(supply.next(Turn::Send), Ok(Supplied::Data(packet)));
        }
        let after = match repeat {
            true => Supplied::Data(packets[0]),
            false => Supplied::Ended,
        };
        assert_eq!(supply.next(Turn::Send), Ok(after));
    }
}

#[test]
fn a_file_that_is_no_transport_stream_is_refused_with_the_place() {
    let packet = &data_packet(1)[..];
    let cases = [
        (Vec::new(), "is empty"),
        (b"hello".to_vec(), "byte 0 is 0x68"),
        ([packet, packet, &[1; 188]].concat(), "byte 376 is 0x01"),
        ([packet, &packet[..50]].concat(), "50 bytes, at byte 188"),
        ([&[0; 4], packet].concat().repeat(3), "packets of 192 bytes"),
        (
            [packet, &[0; 16]].concat().repeat(3),
            "packets of 204 bytes",
        ),
    ];
    for (bytes, words) in cases {
        let Err(crate::Error::Invalid(message)) = supply_of_bytes(&bytes, Sending::pattern(None))
        else {
            panic!("no error with {words}");
        };
        assert!(message.contains(words), "{message}");
    }
}

#[test]
#[cfg(unix)]
fn a_slow_pipe_is_padded_if_live_and_otherwise_ends_a_burst() {
    use std::io::Write;
    let packet = data_packet(1);
    for (realtime, in_pause) in [
        (true, [Supplied::Padding, Supplied::Padding]),
        (false, [Supplied::Paused, Supplied::Waiting]),
    ] {
        let mut sending = Sending::pattern(None);
        sending.realtime = realtime;
        sending.bursts = true;
        let monitor = Monitor::new();
        let (mut supply, mut writer) = supply_of_pipe(sending, &monitor);
        writer.write_all(&packet).unwrap();
        assert_eq!(supply.next(Turn::Send), Ok(Supplied::Data(packet)));
        writer.write_all(&packet[..100]).unwrap();
        for supplied in in_pause {
            assert_eq!(supply.next(Turn::Send), Ok(supplied));
        }

        drop(writer);
        assert_eq!(supply.next(Turn::Send), Ok(Supplied::Ended));
        let failure = monitor.failure().unwrap().to_string();
        assert!(failure.contains("100 bytes, at byte 188"), "{failure}");
        assert!(!monitor.is_stopped());
    }
}

/// Gives the statistics, the verdict and the file.
fn receive(packets: &[(Packet, bool)], sent: Option<u64>) -> (Statistics, Result<()>, Vec<u8>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let monitor = Monitor::new();
    let mut metering = Metering::of_recording();
    metering.output = Some(file.path().into());
    if let Some(sent) = sent {
        metering.origin = Origin::Simulation;
        monitor.shared().packets_made = sent;
    }
    let mut sink = PacketSink::new(&metering, &monitor).unwrap();
    for (packet, is_good) in packets {
        let statistics = &mut monitor.shared().statistics;
        statistics.ever_locked = true;
        sink.add(packet, *is_good, statistics);
        sink.end_frame(statistics);
    }
    let verdict = sink.close();
    let bytes = std::fs::read(file.path()).unwrap();
    (monitor.statistics(), verdict, bytes)
}

#[test]
fn only_good_packets_are_written_and_data_has_no_ber() {
    let foreign_null = packet::with_header(0x1fff, 0);
    let packets = [
        (data_packet(1), true),
        (NULL_PACKET, true),
        (data_packet(2), false),
        (foreign_null, true),
    ];
    let (statistics, verdict, bytes) = receive(&packets, None);
    assert_eq!(bytes, [data_packet(1), foreign_null].concat());
    assert!(verdict.unwrap_err().to_string().contains("1 of 3 packets"));
    assert_eq!(statistics.ber(), None);
    let counts = statistics.transport().unwrap();
    assert_eq!((counts.packets, counts.packets_lost), (2, 1));
    assert_eq!(counts.per(), Some(0.25));
}

#[test]
fn failed_test_packets_count_in_the_ber() {
    let mut spoilt = *test_packet(7);
    spoilt[4] ^= 0x07;
    let inverted = test_packet(9).map(|byte| !byte);
    let packets = [(spoilt, false), (*test_packet(8), true), (inverted, false)];
    let (statistics, ..) = receive(&packets, None);
    assert_eq!(statistics.bits(), 3 * PACKET_BITS);
    assert_eq!(statistics.bit_errors(), 3 + PACKET_BITS);
}

#[test]
fn a_link_loses_exactly_the_packets_that_did_not_arrive() {
    let packets = [(NULL_PACKET, false), (data_packet(1), true)];
    for (sent, lost) in [(1, 0), (4, 3)] {
        let (statistics, verdict, _) = receive(&packets, Some(sent));
        assert_eq!(statistics.transport().unwrap().packets_lost, lost);
        assert_eq!(verdict.is_ok(), lost == 0);
    }
}

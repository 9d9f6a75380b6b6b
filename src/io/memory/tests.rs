//! Files in memory, opened as any others are.

use super::{Content, Feed, Gathered, Lent, MemoryFile, file_length};
use crate::io::{Input, Output, Recording};
use crate::measure::Monitor;
use std::time::Duration;

#[test]
fn lent_bytes_are_read_as_a_file_for_as_long_as_it_lives() {
    let file = MemoryFile::new(Content::Lent(Lent::new(*b"abcdef")), "bin");
    let path = file.path().to_owned();
    assert_eq!(file_length(&path), Some(6));
    let mut input = Input::open(&path).unwrap();
    drop(file);
    assert!(Input::open(&path).is_err());

    let mut buffer = [0; 8];
    input.seek(4).unwrap();
    assert_eq!(input.read(&mut buffer, false), Ok(Some(2)));
    assert_eq!(&buffer[..2], b"ef");
    assert_eq!(input.read(&mut buffer, false), Ok(None));
}

#[test]
fn samples_that_start_like_a_compressed_file_are_still_samples() {
    let mut bytes = vec![0; 800];
    bytes[..4].copy_from_slice(&[0x1f, 0x8b, 0x08, 0x3f]);
    let file = MemoryFile::new(Content::Lent(Lent::new(bytes)), "cf32");
    let mut recording = Recording::open(file.path(), None, &Monitor::new()).unwrap();
    assert_eq!(recording.hold(1000), 100);
}

#[test]
fn a_feed_is_read_as_a_pipe() {
    let feed = Feed::default();
    let file = MemoryFile::new(Content::Feed(feed.clone()), "bin");
    let mut input = Input::open(file.path()).unwrap();
    let mut buffer = [0; 2];
    assert_eq!(input.read(&mut buffer, false), Ok(Some(0)));

    feed.offer(Lent::new(*b"abc"));
    assert_eq!(input.read(&mut buffer, false), Ok(Some(2)));
    assert!(!feed.is_taken(Duration::ZERO));
    assert_eq!(input.read(&mut buffer, false), Ok(Some(1)));
    assert!(feed.is_taken(Duration::ZERO));

    feed.offer(Lent::new([]));
    assert_eq!(input.read(&mut buffer, false), Ok(Some(0)));
    feed.end();
    assert_eq!(input.read(&mut buffer, false), Ok(None));
}

#[test]
fn what_is_gathered_may_come_in_any_order_up_to_the_limit() {
    let gathered = Gathered::new(true);
    let file = MemoryFile::new(Content::Gathered(gathered.clone()), "bin");
    let mut output = Output::open(file.path()).unwrap();
    output.write(b"old").unwrap();
    assert!(output.restart());
    output.write_at(4, b"ef").unwrap();
    output.write_at(0, b"a").unwrap();
    output.write(b"b").unwrap();
    let refusal = output.write_at(u64::MAX, b"z").unwrap_err();
    assert!(refusal.to_string().contains("limit of 4 GiB"));
    assert_eq!(gathered.take(), b"ab\0\0ef");
}

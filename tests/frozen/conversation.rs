//! A conversation between two released daemons, replayed to each side of this build.

use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::common::entries;
use crate::common::peer::{Peer, from_ship, from_shore};
use crate::common::rig::Rig;
use crate::fixtures::{self, FROM_SHIP, input};

pub struct Message {
    pub is_from_ship: bool,
    pub bytes: Vec<u8>,
}

fn conversation() -> Vec<Message> {
    read_conversation(&fixtures::path("conversation"))
}

/// Each message is stored as its sender's mark, a two-byte length and its bytes.
pub fn read_conversation(path: &Path) -> Vec<Message> {
    let recording = fs::read(path).unwrap();
    let mut rest = &recording[..];
    let mut messages = Vec::new();
    while let Some(&[sender, high, low]) = rest.split_off(..3) {
        let length = usize::from(u16::from_be_bytes([high, low]));
        messages.push(Message {
            is_from_ship: sender == FROM_SHIP,
            bytes: rest.split_off(..length).unwrap().to_vec(),
        });
    }
    assert!(!messages.is_empty());
    messages
}

/// The modification time in the recorded offer of a file.
fn offered_time(file: &str) -> SystemTime {
    /// An offer's fields, as far as the time.
    #[derive(serde::Deserialize)]
    struct Offer {
        _message: u8,
        _ticket: u32,
        name: String,
        seconds: i64,
        nanoseconds: u32,
    }
    let offer = conversation()
        .iter()
        .filter(|message| message.is_from_ship && message.bytes[0] == from_ship::OFFER)
        .map(|message| postcard::from_bytes::<Offer>(&message.bytes).unwrap())
        .find(|offer| offer.name == file)
        .unwrap();
    SystemTime::UNIX_EPOCH + Duration::new(offer.seconds.cast_unsigned(), offer.nanoseconds)
}

/// A later shore may read more kinds of frame, but never fewer.
fn assert_offers_no_less(welcome: &[u8], frozen: &[u8]) {
    #[derive(serde::Deserialize)]
    struct Welcome {
        message: u8,
        protocol: u16,
        frame_version: u8,
        methods: u64,
        max_file_size: u64,
    }
    let welcome: Welcome = postcard::from_bytes(welcome).unwrap();
    let frozen: Welcome = postcard::from_bytes(frozen).unwrap();
    assert_eq!(welcome.message, frozen.message);
    assert_eq!(welcome.protocol, frozen.protocol);
    assert!(welcome.frame_version >= frozen.frame_version);
    assert_eq!(welcome.methods & frozen.methods, frozen.methods);
    assert!(welcome.max_file_size >= frozen.max_file_size);
}

/// A later ship may speak newer versions and add fields, and must still speak the oldest.
fn assert_asks_no_more(hello: &[u8], frozen: &[u8]) {
    const NEWEST_VERSION: usize = 2;

    let mut known = hello[..frozen.len()].to_vec();
    assert!(known[NEWEST_VERSION] >= frozen[NEWEST_VERSION]);
    known[NEWEST_VERSION] = frozen[NEWEST_VERSION];
    assert_eq!(known, frozen);
}

#[test]
fn a_shore_answers_a_frozen_ship_as_the_frozen_shore_did() {
    let rig = Rig::new();
    let shore = rig.shore();
    let mut ship = Peer::ship(&rig, shore.address("listening"));

    for message in conversation() {
        if message.is_from_ship {
            ship.send(&message.bytes);
        } else if message.bytes[0] == from_shore::WELCOME {
            assert_offers_no_less(&ship.receive().unwrap(), &message.bytes);
        } else {
            assert_eq!(ship.receive().unwrap(), message.bytes);
        }
    }

    rig.expect("ship/first.uf", &input("first"));
    rig.expect("ship/second.uf", &input("second"));
    assert_eq!(entries(&rig.path("shore/inbox/ship.alerts")).len(), 2);
}

#[test]
fn a_ship_tells_a_frozen_shore_byte_for_byte_what_the_frozen_ship_did() {
    let rig = Rig::new();
    rig.append(
        "ship.toml",
        "method = 'best'\nalerts = true\nalert-dbz = 25",
    );
    let ship = rig.ship();
    for (count, name) in [(1, "first"), (2, "second")] {
        let file = format!("{name}.uf");
        fs::write(rig.path(&file), input(name)).unwrap();
        let written = File::open(rig.path(&file)).unwrap();
        written.set_modified(offered_time(&file)).unwrap();
        fs::rename(rig.path(&file), rig.path("ship/outbox").join(&file)).unwrap();
        rig.await_queue(count);
    }
    let mut shore = Peer::shore(&rig);

    for (number, message) in conversation().iter().enumerate() {
        if number == 0 {
            assert_asks_no_more(&shore.receive().unwrap(), &message.bytes);
        } else if message.is_from_ship {
            let sent = shore.receive().unwrap();
            assert!(sent == message.bytes, "message {number} differs");
        } else {
            shore.send(&message.bytes);
        }
    }

    assert_eq!(ship.await_deliveries(2, "file"), ["second.uf", "first.uf"]);
}

//! Peers that are unknown, hostile or newer.

use std::io::{Read, Write};
use std::net::TcpStream;

use uflink::{Method, compress};

use crate::common::daemon::Daemon;
use crate::common::peer::{HELLO, HELLO_2, Peer, from_ship, from_shore};
use crate::common::rig::Rig;
use crate::common::{file_name, files_below, options, volume};

const TICKET: u8 = 1;

/// A ship with the right key, which the shore has welcomed.
fn welcomed_ship(rig: &Rig, shore: &Daemon) -> Peer {
    let mut ship = Peer::ship(rig, shore.address("listening"));
    ship.send(HELLO);
    assert_eq!(ship.receive().unwrap()[0], from_shore::WELCOME);
    ship
}

fn frame_of(file: &[u8]) -> Vec<u8> {
    compress(file, None, &options(Method::Bzip2)).unwrap()
}

/// An offer, written out by hand. Every length must be under 128, to fit one byte.
fn offer(name: &[u8], file: &[u8], frame: &[u8]) -> Vec<u8> {
    let mut offer = vec![from_ship::OFFER, TICKET, name.len() as u8];
    offer.extend(name);
    // Modified in 1970; exact; first in sequence; no strategy.
    offer.extend([0, 0, 0, 0, 0]);
    offer.push(file.len() as u8);
    offer.extend(blake3::hash(file).as_bytes());
    // The newest; no reference.
    offer.extend([1, 0]);
    offer.extend(&blake3::hash(frame).as_bytes()[..16]);
    offer.push(frame.len() as u8);
    offer
}

/// Makes an offer, and sends its frame if asked. Returns the answer, or `None` after a hang-up.
fn push(ship: &mut Peer, offer: &[u8], frame: &[u8]) -> Option<Vec<u8>> {
    ship.send(offer);
    assert_eq!(ship.receive()?, [from_shore::RESUME, TICKET, 0]);
    ship.send(&[&[from_ship::CHUNK, frame.len() as u8], frame].concat());
    assert_eq!(ship.receive()?, [from_shore::ACK]);
    ship.receive()
}

#[test]
fn an_unknown_key_delivers_nothing_and_both_logs_say_why() {
    for side in ["ship", "shore"] {
        let rig = Rig::new();
        std::fs::remove_file(rig.path(format!("{side}.key"))).unwrap();
        let stranger = rig.run(&format!("keygen {side}.key")).ok();
        let shore = rig.shore();
        let ship = rig.ship();
        rig.put("a.uf", &volume(0));
        let (refuser, refused) = if side == "ship" {
            (&shore, &ship)
        } else {
            (&ship, &shore)
        };
        refuser.await_line(&format!("unknown key, {}", stranger.trim()));
        refused.await_line("refused this side's key");
        rig.await_queue(1);
        assert!(rig.inbox().is_empty());
    }
}

#[test]
fn a_whole_file_is_published_under_a_plain_name_and_under_no_other() {
    let rig = Rig::new();
    let shore = rig.shore();
    let frame = frame_of(b"content");
    let absolute = rig.path("escape").into_os_string().into_encoded_bytes();

    for name in [&b"../escape"[..], &absolute, b"..", b"", b"a/b"] {
        let mut ship = welcomed_ship(&rig, &shore);
        let offer = offer(name, b"content", &frame);
        assert_eq!(push(&mut ship, &offer, &frame), None);
    }
    let mut ship = welcomed_ship(&rig, &shore);
    let answer = push(&mut ship, &offer(b"fine", b"content", &frame), &frame).unwrap();

    assert_eq!(answer[0], from_shore::DELIVERED);
    assert_eq!(
        files_below(&rig.path("shore/inbox")),
        [rig.path("shore/inbox/ship/fine")]
    );
    let everything = files_below(&rig.path(""));
    assert!(everything.iter().all(|path| file_name(path) != "escape"));
}

#[test]
fn a_path_after_an_offer_counts_only_if_it_is_safe_and_flattens_to_the_name() {
    let rig = Rig::new();
    let shore = rig.shore();
    let frame = frame_of(b"content");
    let mut ship = welcomed_ship(&rig, &shore);

    for (name, path, published) in [
        ("a_b", "a/b", "a/b"),
        (".._up", "../up", ".._up"),
        ("c", "d/e", "c"),
    ] {
        let later_field = [&[path.len() as u8], path.as_bytes()].concat();
        let offer = [offer(name.as_bytes(), b"content", &frame), later_field].concat();
        let answer = push(&mut ship, &offer, &frame).unwrap();
        assert_eq!(answer[0], from_shore::DELIVERED);
        rig.expect(format!("ship/{published}"), b"content");
    }
    assert_eq!(files_below(&rig.path("shore/inbox")).len(), 3);
}

#[test]
fn a_frame_that_holds_another_file_than_was_offered_is_refused() {
    let rig = Rig::new();
    let shore = rig.shore();
    let mut ship = welcomed_ship(&rig, &shore);
    let frame = frame_of(b"another");
    let answer = push(&mut ship, &offer(b"a", b"offered", &frame), &frame).unwrap();
    assert_eq!(answer[0], from_shore::REFUSED);
    assert!(rig.inbox().is_empty());
}

/// A ship of version 2 that has offered this frame under each of these tickets.
fn offering_ship(rig: &Rig, shore: &Daemon, frame: &[u8], tickets: &[u8]) -> Peer {
    let mut ship = Peer::ship(rig, shore.address("listening"));
    ship.send(HELLO_2);
    assert_eq!(ship.receive().unwrap()[..2], [from_shore::WELCOME, 2]);
    for &ticket in tickets {
        let mut start = offer(&[b'0' + ticket], b"content", frame);
        start[..2].copy_from_slice(&[from_ship::START, ticket]);
        ship.send(&start);
    }
    ship
}

fn piece(ticket: u8, offset: u8, bytes: &[u8]) -> Vec<u8> {
    [
        &[from_ship::PIECE, ticket, offset, bytes.len() as u8],
        bytes,
    ]
    .concat()
}

#[test]
fn pieces_of_two_files_that_share_a_frame_may_come_in_turns_without_waiting() {
    let rig = Rig::new();
    let shore = rig.shore();
    let frame = frame_of(b"content");
    let mut ship = offering_ship(&rig, &shore, &frame, &[1, 2]);

    ship.send(&piece(1, 0, &frame[..10]));
    ship.send(&piece(2, 0, &frame));
    rig.expect("ship/2", b"content");
    shore.await_line("delivered");
    ship.send(&piece(1, 10, &frame[10..]));

    rig.expect("ship/1", b"content");
    assert_eq!(ship.receive().unwrap(), [from_shore::RESUME, 1, 0]);
    assert_eq!(ship.receive().unwrap(), [from_shore::RESUME, 2, 0]);
    assert_eq!(ship.receive().unwrap(), [from_shore::RECEIVED, 1, 10]);
}

#[test]
fn a_gap_in_a_frame_and_an_offer_too_many_each_end_the_connection() {
    let rig = Rig::new();
    let shore = rig.shore();
    let frame = frame_of(b"content");

    let mut ship = offering_ship(&rig, &shore, &frame, &[1]);
    ship.send(&piece(1, 10, &frame[10..]));
    shore.await_line("a gap in a frame");

    let _ship = offering_ship(&rig, &shore, &frame, &[1, 2, 3, 4]);
    shore.await_line("an offer too many");
    assert!(rig.inbox().is_empty());
}

#[test]
fn an_oversized_message_ends_the_connection_at_once() {
    let rig = Rig::new();
    let shore = rig.shore();
    let mut ship = welcomed_ship(&rig, &shore);
    ship.send_raw(&u16::MAX.to_be_bytes());
    assert_eq!(ship.receive(), None);
    // A shore that waited for the message would hang up too, for its silence.
    assert!(
        !shore
            .await_line("the link is down")
            .contains("nothing was heard")
    );
}

#[test]
fn idle_strangers_and_garbage_do_not_keep_a_ship_out() {
    let rig = Rig::new();
    let shore = rig.shore();
    let mut idle: Vec<TcpStream> = (0..300)
        .map(|_| TcpStream::connect(shore.address("listening")).unwrap())
        .collect();
    idle[299].write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    shore.await_line("handshake");
    assert_eq!(idle[0].read(&mut [0]).ok(), Some(0));
    rig.deliver(&rig.ship(), "a.uf", &volume(0));
    assert!(shore.open_files() < 160);
}

#[test]
fn a_newer_peer_is_told_which_side_to_upgrade_and_nothing_is_lost() {
    let rig = Rig::new();
    let ship = rig.ship();
    rig.put("a.uf", &volume(0));
    let mut newer_shore = Peer::shore(&rig);
    newer_shore.receive().unwrap();
    // It speaks versions 5 and 6.
    newer_shore.send(&[from_shore::INCOMPATIBLE, 5, 6]);
    ship.await_line("upgrade uflink on the ship");

    let shore = rig.shore();
    rig.expect("ship/a.uf", &volume(0));
    // Its reconnections would replace the newer ship's connection.
    drop(ship);
    let mut newer_ship = Peer::ship(&rig, shore.address("listening"));
    newer_ship.send(&[from_ship::HELLO, 5, 6, 100]);
    assert_eq!(
        newer_ship.receive().unwrap(),
        [from_shore::INCOMPATIBLE, 1, 2]
    );
    shore.await_line("upgrade uflink on the shore");
}

//! Peers that are unknown, hostile or newer.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::common::peer::{HELLO, Peer};
use crate::common::rig::Rig;
use crate::common::{files_below, volume};

#[test]
fn an_unknown_key_delivers_nothing_and_both_logs_say_why() {
    for side in ["ship", "shore"] {
        let rig = Rig::new();
        std::fs::remove_file(rig.path(format!("{side}.key"))).unwrap();
        let stranger = rig.run(&format!("keygen {side}.key")).ok();
        let (shore, ship) = (rig.shore(), rig.ship());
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
fn a_name_that_leaves_the_folder_or_an_oversized_message_ends_the_connection() {
    let rig = Rig::new();
    let shore = rig.shore();
    let offer = |name: &[u8]| {
        [
            &[2, 1, name.len() as u8],
            name,
            &[0, 0, 0, 0, 0, 9],
            &[7; 32],
            &[1, 0],
            &[7; 16],
            &[50],
        ]
        .concat()
    };
    let greeted = || {
        let mut peer = Peer::ship(&rig, shore.address("listening"));
        peer.send(HELLO);
        assert_eq!(peer.receive().unwrap()[0], 0);
        peer
    };
    for (name, answer) in [
        (&b"fine"[..], Some(vec![3, 1, 0])),
        (b"../escape", None),
        (b"/tmp/escape", None),
        (b"..", None),
        (b"", None),
    ] {
        let mut peer = greeted();
        peer.send(&offer(name));
        assert_eq!(peer.receive(), answer);
    }
    let mut peer = greeted();
    peer.send_raw(&[0xff, 0xff]);
    assert_eq!(peer.receive(), None);
    assert!(files_below(&rig.path("shore/inbox")).is_empty());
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
    newer_shore.send(&[1, 5, 6]);
    ship.await_line("upgrade uflink on the ship");

    let shore = rig.shore();
    rig.expect("ship/a.uf", &volume(0));
    let mut newer_ship = Peer::ship(&rig, shore.address("listening"));
    newer_ship.send(&[0, 5, 6, 100]);
    assert_eq!(newer_ship.receive().unwrap(), [1, 1, 1]);
    shore.await_line("upgrade uflink on the shore");
}

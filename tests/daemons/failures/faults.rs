//! Disks, folders, state files and links that go wrong.

use std::fs;
use std::time::Duration;

use uflink::{Method, compress};

use crate::common::proxy::{DOWN, UP};
use crate::common::rig::Rig;
use crate::common::{entries, files_below, gzip, noise, options, volume, wait_until};

#[test]
fn a_full_shore_is_reported_on_both_sides_and_retried() {
    // Too small for the frame, and then large enough for the frame but not for its file.
    for limit in [1000, 40_000] {
        let (rig, ship, shore) = Rig::running("");
        shore.limit_files_to(Some(limit));
        rig.put("a.uf", &volume(0));
        ship.await_line("the shore could not store the file");
        shore.await_line("cannot store a file");
        rig.await_status("shore", "/alarms/0/kind", "storage");
        assert!(rig.inbox().is_empty());
        assert!(ship.lines("delivered").is_empty());
        shore.limit_files_to(None);
        rig.expect("ship/a.uf", &volume(0));
        assert_eq!(
            rig.await_status("ship", "/peers/0/delivered", 1)["alarms"],
            serde_json::json!([])
        );
    }
}

#[test]
fn a_full_ship_is_reported_and_retried() {
    let (rig, ship, _shore) = Rig::running("");
    ship.limit_files_to(Some(0));
    rig.put("a.uf", &volume(0));
    rig.await_status("ship", "/alarms/0/kind", "storage");
    ship.await_line("cannot take a.uf");
    ship.limit_files_to(None);
    rig.expect("ship/a.uf", &volume(0));
}

#[test]
fn the_watched_folder_may_be_missing_and_replaced() {
    let rig = Rig::new();
    rig.append("ship.toml", "settle = '20 ms'");
    fs::remove_dir(rig.path("ship/outbox")).unwrap();
    let _shore = rig.shore();
    let ship = rig.ship();
    ship.await_line("cannot read the watched folder");

    fs::create_dir(rig.path("ship/outbox")).unwrap();
    rig.deliver(&ship, "0.uf", &volume(0));

    fs::rename(rig.path("ship/outbox"), rig.path("ship/old")).unwrap();
    fs::create_dir(rig.path("ship/outbox")).unwrap();
    rig.deliver(&ship, "1.uf", &volume(1));
}

#[test]
fn things_that_cannot_be_sent_do_not_block_the_rest() {
    let (rig, ship, _shore) = Rig::running("max-file-size = '1 MB'\nsettle = '20 ms'");
    let outbox = rig.path("ship/outbox");
    rustix::fs::mkfifoat(rustix::fs::CWD, outbox.join("pipe"), 0o600.into()).unwrap();
    std::os::unix::fs::symlink("nowhere", outbox.join("dangling")).unwrap();
    fs::create_dir(outbox.join("folder")).unwrap();
    rig.put("huge", &vec![1; 2_000_000]);
    rig.put("bomb.gz", &gzip(&volume(0).repeat(30)));
    ship.await_lines("larger than max-file-size", 2);

    rig.deliver(&ship, "a.uf", &volume(0));
    assert_eq!(rig.inbox(), ["a.uf"]);
    rig.await_status("ship", "/drops", 2);
}

#[test]
fn a_reload_alone_lowers_and_raises_the_shores_max_file_size() {
    let (rig, ship, shore) = Rig::running("");
    rig.append("shore.toml", "max-file-size = '500 kB'");
    shore.reload();
    let large = vec![1; 600_000];
    rig.put("large", &large);
    ship.await_line("larger than the shore's max-file-size");
    rig.deliver(&ship, "a.uf", &volume(0));
    assert_eq!(rig.inbox(), ["a.uf"]);

    rig.edit("shore.toml", "500 kB", "700 kB");
    shore.reload();
    rig.expect("ship/large", &large);
}

#[test]
fn damaged_state_files_are_set_aside_and_nothing_is_lost_or_doubled() {
    let (rig, ship, shore) = Rig::running("settle = '20 ms'");
    rig.deliver(&ship, "0.uf", &volume(0));
    drop(shore);
    rig.put("1.uf", &volume(1));
    rig.await_queue(1);
    drop(ship);

    for state in ["ship/state", "shore/state"] {
        for path in files_below(&rig.path(state)) {
            fs::write(path, noise(1, 300)).unwrap();
        }
    }
    let ship = rig.ship();
    let shore = rig.shore();
    rig.expect("ship/1.uf", &volume(1));
    rig.deliver(&ship, "2.uf", &volume(2));
    rig.await_queue(0);
    assert_eq!(rig.inbox(), ["0.uf", "1.uf", "2.uf"]);
    assert!(ship.await_line("set aside").contains("ERROR"));
    assert!(shore.await_line("set aside").contains("ERROR"));
}

#[test]
fn a_spooled_copy_that_rots_is_taken_again() {
    let rig = Rig::new();
    rig.append("ship.toml", "settle = '20 ms'");
    let ship = rig.ship();
    rig.put("a.uf", &volume(0));
    rig.await_queue(1);
    let item = &entries(&rig.path("ship/state/spool"))[0];
    fs::write(item, &fs::read(item).unwrap()[..2000]).unwrap();
    let _shore = rig.shore();
    rig.expect("ship/a.uf", &volume(0));
    ship.await_line("set aside");
}

#[test]
fn a_file_that_keeps_killing_the_encoder_goes_as_bzip2() {
    let rig = Rig::new();
    let ship = rig.ship();
    rig.put("a.uf", &volume(0));
    rig.await_queue(1);

    // What four deaths in the middle of encoding leave behind.
    let item = entries(&rig.path("ship/state/spool")).remove(0);
    let attempts = rig.path("ship/state/encoding");
    fs::create_dir(&attempts).unwrap();
    fs::write(attempts.join(item.file_stem().unwrap()), "4").unwrap();
    let _shore = rig.shore();

    rig.expect("ship/a.uf", &volume(0));
    let as_bzip2 = compress(&volume(0), None, &options(Method::Bzip2)).unwrap();
    assert_eq!(ship.await_frame_bytes("a.uf"), as_bzip2.len() as u64);
}

#[test]
fn a_second_daemon_and_a_newer_state_folder_are_refused() {
    let (rig, ship, _shore) = Rig::running("");
    rig.run("send --config ship.toml")
        .fails_with("already running");
    rig.run("receive --config shore.toml")
        .fails_with("already running");
    rig.deliver(&ship, "a.uf", &volume(0));
    drop(ship);
    rig.edit("ship/state/version", "state 1", "state 2");
    let before = files_below(&rig.path("ship/state"));
    rig.run("send --config ship.toml")
        .fails_with("upgrade uflink on this ship");
    assert_eq!(files_below(&rig.path("ship/state")), before);
}

#[test]
fn a_proxy_that_swallows_either_direction_is_found_out() {
    for direction in [UP, DOWN] {
        let (rig, ship, _shore) = Rig::running("link-timeout = '2 s'");
        rig.proxy
            .set(|conditions| conditions.allowance[direction] = Some(0));
        rig.put("a.uf", &volume(0));
        ship.await_line("nothing was heard for 2s");
        rig.proxy.cut();
        rig.expect("ship/a.uf", &volume(0));
    }
}

#[test]
fn a_link_too_slow_to_carry_a_chunk_within_the_timeout_is_not_given_up() {
    let (rig, ship, _shore) = Rig::running("link-timeout = '6 s'");
    rig.proxy.shape(500.0, Duration::from_millis(200));
    rig.deliver(&ship, "slow", &noise(4, 4000));
    assert_eq!(rig.proxy.get().connections, 1);
}

#[test]
fn a_long_outage_logs_once() {
    let rig = Rig::new();
    let ship = rig.ship();
    wait_until("several attempts", || rig.proxy.get().connections >= 5);
    // The proxy's hang-up may be seen as a close or as a reset, and each is logged once.
    assert!((1..=2).contains(&ship.lines("the link is down").len()));
}

fn deliver_directly(listen: &str, host: &str) {
    let rig = Rig::new();
    rig.edit(
        "shore.toml",
        "listen = \"127.0.0.1",
        &format!("listen = \"{listen}"),
    );
    let shore = rig.shore();
    let address = format!("{host}:{}", shore.address("listening").port());
    rig.edit("ship.toml", &rig.proxy.address.to_string(), &address);
    rig.deliver(&rig.ship(), "a.uf", &volume(0));
}

#[test]
fn a_shore_is_reached_by_name() {
    deliver_directly("127.0.0.1", "localhost");
}

#[test]
#[ignore = "needs IPv6 on loopback"]
fn a_shore_is_reached_over_ipv6() {
    deliver_directly("[::1]", "[::1]");
}

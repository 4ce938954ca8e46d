//! What a release wrote, every later build must read. The fixtures are synthetic, and are never rewritten.
//!
//! A new format version gets a new folder, recorded with `cargo test --test frozen -- --ignored`.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::peer::Peer;
use common::rig::Rig;
use common::{bunzip2, entries, files_below, options};
use uflink::unstable::Weather;
use uflink::{Method, Options};

const CURRENT: &str = "v1";
const FROM_SHIP: u8 = b'>';
const FROM_SHORE: u8 = b'<';

fn fixtures(version: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(version)
}

fn input(version: &str, name: &str) -> Vec<u8> {
    bunzip2(&fixtures(version).join(format!("inputs/{name}.bz2")))
}

fn copy(from: &Path, to: &Path) {
    for file in files_below(from) {
        let target = to.join(file.strip_prefix(from).unwrap());
        fs::create_dir_all(target.parent().unwrap()).unwrap();
        fs::copy(file, target).unwrap();
    }
}

/// A frame's name is `FILE.REFERENCE.METHOD`, with `none` for no reference.
#[test]
fn every_frozen_frame_decodes_on_both_paths() {
    let frames = entries(&fixtures("v1").join("frames"));
    assert_eq!(frames.len(), 31);
    for (path, portable) in frames.iter().flat_map(|path| [(path, false), (path, true)]) {
        let parts: Vec<&str> = path
            .file_name()
            .unwrap()
            .to_str()
            .unwrap()
            .split('.')
            .collect();
        let (reference, mut options) = (
            (parts[1] != "none").then(|| input("v1", parts[1])),
            Options::default(),
        );
        options.portable = portable;
        assert!(
            uflink::decompress(&fs::read(path).unwrap(), reference.as_deref(), &options).unwrap()
                == input("v1", parts[0]),
            "{path:?}"
        );
    }
}

#[test]
fn frozen_state_folders_resume_their_transfer() {
    let rig = Rig::new();
    copy(&fixtures("v1").join("ship-state"), &rig.path("ship/state"));
    copy(
        &fixtures("v1").join("shore-state"),
        &rig.path("shore/state"),
    );
    let (shore, ship) = (rig.shore(), rig.ship());
    rig.expect("ship/second.uf", &input("v1", "second"));
    let line = ship.await_line("delivered");
    assert!(
        line.contains("frame=delta")
            && rig.proxy.bytes() < common::daemon::field(&line, "bytes").parse().unwrap()
    );
    rig.put("first.uf", &input("v1", "first"));
    rig.deliver(&ship, "last", b"last");
    rig.await_queue(0);
    assert_eq!(rig.inbox(), ["last", "second.uf"]);
    assert!(ship.lines("ERROR").is_empty() && shore.lines("ERROR").is_empty());
}

/// Each message is its sender's mark, a two-byte length and its bytes.
fn conversation(version: &str) -> Vec<(u8, Vec<u8>)> {
    let (bytes, mut messages) = (
        fs::read(fixtures(version).join("conversation")).unwrap(),
        Vec::new(),
    );
    let mut rest = &bytes[..];
    while let Some(&[sender, high, low]) = rest.split_off(..3) {
        messages.push((
            sender,
            rest.split_off(..usize::from(u16::from_be_bytes([high, low])))
                .unwrap()
                .to_vec(),
        ));
    }
    messages
}

#[test]
fn a_shore_understands_a_frozen_ship() {
    let rig = Rig::new();
    let shore = rig.shore();
    let mut ship = Peer::ship(&rig, shore.address("listening"));
    for (sender, message) in conversation("v1") {
        match sender {
            FROM_SHIP => ship.send(&message),
            // A welcome lists the shore's abilities, which may grow.
            _ if message[0] == 0 => assert_eq!(ship.receive().unwrap()[..2], message[..2]),
            _ => assert!(ship.receive().unwrap().starts_with(&message)),
        }
    }
    ["first", "second"]
        .iter()
        .for_each(|name| rig.expect(format!("ship/{name}.uf"), &input("v1", name)));
    assert_eq!(entries(&rig.path("shore/inbox/ship.alerts")).len(), 2);
}

#[test]
fn a_ship_understands_a_frozen_shore() {
    let (rig, ship) = talkative_ship("v1");
    let mut shore = Peer::shore(&rig);
    for (sender, message) in conversation("v1") {
        if sender == FROM_SHIP {
            assert_eq!(shore.receive().unwrap()[0], message[0])
        } else {
            shore.send(&message)
        }
    }
    ship.await_lines("delivered", 2);
}

/// A ship with two volumes and their alerts waiting.
fn talkative_ship(version: &str) -> (Rig, common::daemon::Daemon) {
    let rig = Rig::new();
    rig.append("ship.toml", "alerts = true\nalert-dbz = 25");
    let ship = rig.ship();
    for (count, name) in [(1, "first"), (2, "second")] {
        rig.put(format!("{name}.uf"), &input(version, name));
        rig.await_queue(count);
    }
    (rig, ship)
}

#[test]
#[ignore = "records the fixtures of a new format version"]
fn record() {
    let folder = fixtures(CURRENT);
    assert!(!folder.exists(), "{CURRENT} is already recorded");
    ["inputs", "frames"]
        .iter()
        .for_each(|name| fs::create_dir_all(folder.join(name)).unwrap());
    let weather = Weather {
        seed: 11,
        tilts: 4,
        rays: 120,
        gates: 70,
    };
    let grid = |shift: i32| {
        (0..40 * 50)
            .flat_map(|cell| {
                ((cell / 50 * 31 + (cell % 50 + shift).pow(2) + cell * 7 % 5 - 900) as i16)
                    .to_le_bytes()
            })
            .collect()
    };
    let odd = common::uf::twins(&weather.volume(1))
        .into_iter()
        .filter(|(name, _)| {
            [
                "little-endian throughout",
                "two missing values",
                "a scale for each ray",
            ]
            .contains(name)
        });
    let inputs = [
        ("first", weather.volume(0)),
        ("second", weather.volume(1)),
        ("shifted", common::uf::shifted(&weather.volume(0))),
        (
            "odd",
            odd.flat_map(|(_, twin)| {
                [&twin[..twin.len() / 3], b"junk between the records"].concat()
            })
            .collect(),
        ),
        ("preview", preview(&weather.volume(1))),
        ("grid", grid(0)),
        ("later-grid", grid(2)),
    ];
    inputs.iter().for_each(|(name, bytes)| {
        fs::write(
            folder.join(format!("inputs/{name}.bz2")),
            common::bzip2(bytes),
        )
        .unwrap()
    });
    record_frames(&folder);
    record_state(&folder);
    record_conversation(&folder);
}

fn preview(file: &[u8]) -> Vec<u8> {
    let rig = Rig::new();
    fs::write(rig.path("in"), file).unwrap();
    rig.run("compress in -o frame --reduce assimilation").ok();
    uflink::decompress(
        &fs::read(rig.path("frame")).unwrap(),
        None,
        &Options::default(),
    )
    .unwrap()
}

fn record_frames(folder: &Path) {
    let learned = [
        ("second", "first"),
        ("shifted", "first"),
        ("odd", "first"),
        ("second", "preview"),
        ("preview", "none"),
        ("first", "first"),
    ];
    let mut wanted: Vec<(Method, (&str, &str))> = [Method::Best, Method::Fast]
        .into_iter()
        .flat_map(|method| learned.map(|pair| (method, pair)))
        .collect();
    wanted.extend(Method::ALL.iter().flat_map(|&method| {
        [
            (method, ("first", "none")),
            (method, ("later-grid", "grid")),
        ]
    }));
    wanted.extend([
        (Method::Pan, ("second", "first")),
        (Method::Best, ("grid", "none")),
        (Method::Fast, ("grid", "none")),
    ]);
    for (method, (file, reference)) in wanted {
        let (bytes, mut options) = (
            (reference != "none").then(|| input(CURRENT, reference)),
            options(method),
        );
        options.grid = "40x50".parse().ok().filter(|_| file.contains("grid"));
        fs::write(
            folder.join(format!("frames/{file}.{reference}.{method}")),
            common::round_trip(&input(CURRENT, file), bytes.as_deref(), &options),
        )
        .unwrap();
    }
}

fn record_state(folder: &Path) {
    let (rig, ship, shore) = Rig::running("");
    rig.deliver(&ship, "first.uf", &input(CURRENT, "first"));
    rig.proxy.allow(Some(9000));
    rig.put("second.uf", &input(CURRENT, "second"));
    rig.await_status("shore", "/peers/0/transfer/sent_bytes", 8192);
    drop((ship, shore));
    copy(&rig.path("ship/state"), &folder.join("ship-state"));
    copy(&rig.path("shore/state"), &folder.join("shore-state"));
}

/// Relays between the real daemons, one message at a time.
fn record_conversation(folder: &Path) {
    let (rig, _ship) = talkative_ship(CURRENT);
    let shore = rig.start("receive", "shore.toml");
    let (mut to_ship, mut to_shore, mut recording) = (
        Peer::shore(&rig),
        Peer::ship(&rig, shore.address("listening")),
        Vec::new(),
    );
    let mut relay = |sender: u8| {
        let (from, to) = if sender == FROM_SHIP {
            (&mut to_ship, &mut to_shore)
        } else {
            (&mut to_shore, &mut to_ship)
        };
        let message = from.receive().unwrap();
        to.send(&message);
        recording.extend(
            [
                &[sender][..],
                &(message.len() as u16).to_be_bytes(),
                &message,
            ]
            .concat(),
        );
        message
    };
    let mut delivered = 0;
    while delivered < 2 {
        let message = relay(FROM_SHIP);
        let is_last_chunk = message[0] == 3 && message.len() < 4096;
        let answers = if message[0] == 4 {
            0
        } else {
            1 + usize::from(is_last_chunk)
        };
        (0..answers).for_each(|_| _ = relay(FROM_SHORE));
        delivered += usize::from(is_last_chunk);
    }
    fs::write(folder.join("conversation"), recording).unwrap();
}

//! Records whichever fixtures are missing, with a released build. None is ever replaced.

use std::fs;

use uflink::Method;
use uflink::unstable::Weather;

use crate::common::forms::twin;
use crate::common::peer::{Peer, from_ship};
use crate::common::program::Build;
use crate::common::rig::Rig;
use crate::common::uf::{self, DEGREE, word};
use crate::common::{bzip2, copy_folder, released_methods};
use crate::fixtures::{self, FROM_SHIP, FROM_SHORE, NO_REFERENCE, input, talkative_ship};

const WEATHER: Weather = Weather {
    seed: 11,
    tilts: 4,
    rays: 120,
    gates: 70,
};
/// Smaller, for the volumes that each show one unusual thing.
const BRIEF: Weather = Weather {
    seed: 12,
    tilts: 2,
    rays: 60,
    gates: 60,
};

const GRID_ROWS: i32 = 40;
const GRID_COLUMNS: i32 = 50;
const CHUNK_BYTES: usize = 4096;

/// Every name that format 1 knows beyond the sample's own, then names that it does not know.
const OTHER_NAMES: &str = "CZ ZH DB ZT VR VF VT VP FH HC HD ID FL QC TH TV ZD DR KD PH RH SQ WR dz";

#[test]
#[ignore = "needs a released build: run tests/with-release.sh --record"]
fn record() {
    let build = Build::released();
    record_inputs(&build);
    record_frames(&build);
    if !fixtures::path("ship-state").try_exists().unwrap() {
        record_state(&build);
    }
    if !fixtures::path("conversation").try_exists().unwrap() {
        record_conversation(&build);
    }
}

fn add(below: &str, make: impl FnOnce() -> Vec<u8>) {
    let path = fixtures::path(below);
    if !path.try_exists().unwrap() {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, make()).unwrap();
    }
}

fn record_inputs(build: &Build) {
    let add_input =
        |name: &str, bytes: Vec<u8>| add(&format!("inputs/{name}.bz2"), || bzip2(&bytes));
    add_input("first", WEATHER.volume(0));
    add_input("second", WEATHER.volume(1));
    add_input("shifted", uf::shifted(&WEATHER.volume(0)));
    add_input("odd", odd(&WEATHER.volume(1)));
    add_input(
        "preview",
        reduced(build, &WEATHER.volume(1), "assimilation"),
    );
    add_input("grid", grid(0));
    add_input("later-grid", grid(2));

    for (step, prefix) in [(0, ""), (1, "later-")] {
        let volume = BRIEF.volume(step);
        let long_sweeps = Weather {
            rays: 240,
            gates: 24,
            ..BRIEF
        }
        .volume(step);
        let unusual = [
            ("rhi", uf::as_rhi(&volume)),
            ("names", with_other_names(step)),
            ("two-missing", twin(&volume, "two missing values")),
            ("scales", twin(&volume, "a scale for each ray")),
            ("wandering", wandering(&long_sweeps)),
            (
                "reduced",
                reduced(build, &WEATHER.volume(step), "profile.toml"),
            ),
        ];
        for (name, bytes) in unusual {
            add_input(&format!("{prefix}{name}"), bytes);
        }
    }
}

/// Parts of three forms of a volume, with junk between them.
fn odd(file: &[u8]) -> Vec<u8> {
    let mut mixed = Vec::new();
    for form in [
        "little-endian throughout",
        "a scale for each ray",
        "two missing values",
    ] {
        let twin = twin(file, form);
        mixed.extend(&twin[..twin.len() / 3]);
        mixed.extend(b"junk between the records");
    }
    mixed
}

/// A curved slope with a little noise, moved along its rows by `shift`.
fn grid(shift: i32) -> Vec<u8> {
    let mut bytes = Vec::new();
    for cell in 0..GRID_ROWS * GRID_COLUMNS {
        let row = cell / GRID_COLUMNS;
        let column = cell % GRID_COLUMNS + shift;
        let value = 31 * row + column * column + cell * 7 % 5 - 900;
        bytes.extend((value as i16).to_le_bytes());
    }
    bytes
}

/// A field's name chooses its starting weights, so each name gets gates of its own to code.
fn with_other_names(step: u32) -> Vec<u8> {
    let small = |seed: u64| {
        Weather {
            seed,
            tilts: 1,
            rays: 16,
            gates: 24,
        }
        .volume(step)
    };
    let mut rays = uf::read(&small(0));
    for (seed, name) in (1..).zip(OTHER_NAMES.split(' ')) {
        for (ray, mut other) in rays.iter_mut().zip(uf::read(&small(seed))) {
            let mut field = other.fields.remove(0);
            field.name = name.as_bytes().try_into().unwrap();
            ray.fields.push(field);
        }
    }
    uf::write(&rays, uf::USUAL)
}

/// A rolling ship, whose fixed angle follows its elevation by up to a third of a degree.
fn wandering(file: &[u8]) -> Vec<u8> {
    uf::edited(file, |index, ray| {
        let roll = (f64::from(DEGREE) / 3.0 * (index as f64 / 9.0).sin()) as i16;
        ray.mandatory[word::ELEVATION] += roll;
        ray.mandatory[word::FIXED_ANGLE] += roll;
    })
}

/// `profile.toml` rounds, and drops a field and two tilts.
fn reduced(build: &Build, file: &[u8], profile: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    let rules =
        "tilts = [2, 3]\nfields.SN.drop = true\nfields.DZ = { max-error = 2, threshold = 5 }";
    fs::write(here.join("profile.toml"), rules).unwrap();
    fs::write(here.join("in"), file).unwrap();
    build
        .run(here, ["compress", "in", "-o", "frame", "--reduce", profile])
        .ok();
    build.run(here, ["decompress", "frame", "-o", "out"]).ok();
    fs::read(here.join("out")).unwrap()
}

fn record_frames(build: &Build) {
    let add_frame = |file: &str, reference: &str, method: Method| {
        add(&format!("frames/{file}.{reference}.{method}"), || {
            frame(build, file, reference, method)
        });
    };
    for &method in released_methods() {
        add_frame("first", NO_REFERENCE, method);
        add_frame("later-grid", "grid", method);
    }
    add_frame("second", "first", Method::Pan);
    for method in [Method::Best, Method::Fast] {
        for file in ["first", "second", "shifted", "odd"] {
            add_frame(file, "first", method);
        }
        add_frame("second", "preview", method);
        add_frame("preview", NO_REFERENCE, method);
        add_frame("grid", NO_REFERENCE, method);
    }
    for name in [
        "rhi",
        "names",
        "two-missing",
        "scales",
        "wandering",
        "reduced",
    ] {
        for method in [Method::Best, Method::Fast] {
            add_frame(name, NO_REFERENCE, method);
        }
        for method in [Method::Best, Method::Fast, Method::Pan] {
            add_frame(&format!("later-{name}"), name, method);
        }
    }
    // References of another shape than the file's.
    add_frame("rhi", "first", Method::Best);
    add_frame("wandering", "first", Method::Best);
    add_frame("second", "wandering", Method::Best);
    add_frame("second", "later-reduced", Method::Best);
    add_frame("scales", "two-missing", Method::Best);
}

fn frame(build: &Build, file: &str, reference: &str, method: Method) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    let mut arguments = format!("compress in -o frame --verify --method {method}");
    fs::write(here.join("in"), input(file)).unwrap();
    if reference != NO_REFERENCE {
        fs::write(here.join("reference"), input(reference)).unwrap();
        arguments += " --reference reference";
    }
    if file.contains("grid") {
        arguments += &format!(" --grid {GRID_ROWS}x{GRID_COLUMNS}");
    }
    build.run(here, arguments.split(' ')).ok();
    fs::read(here.join("frame")).unwrap()
}

/// Both daemons are killed with two chunks of the second volume ashore.
fn record_state(build: &Build) {
    let rig = Rig::written_by(build);
    let mut shore = rig.shore_from(build);
    let mut ship = rig.ship_from(build);
    rig.deliver(&ship, "first.uf", &input("first"));
    rig.proxy.allow(Some(9000));
    rig.put("second.uf", &input("second"));
    rig.await_status("shore", "/peers/0/transfer/sent_bytes", 2 * CHUNK_BYTES);
    ship.kill();
    shore.kill();
    copy_folder(&rig.path("ship/state"), &fixtures::path("ship-state"));
    copy_folder(&rig.path("shore/state"), &fixtures::path("shore-state"));
}

/// Relays between the real daemons, one message at a time.
fn record_conversation(build: &Build) {
    let (rig, _ship) = talkative_ship(build);
    let shore = rig.shore_from(build);
    let mut to_ship = Peer::shore(&rig);
    let mut to_shore = Peer::ship(&rig, shore.address("listening"));
    let mut recording = Vec::new();
    let mut relay = |sender: u8, from: &mut Peer, to: &mut Peer| {
        let message = from.receive().unwrap();
        to.send(&message);
        recording.push(sender);
        recording.extend((message.len() as u16).to_be_bytes());
        recording.extend(&message);
        message
    };

    let mut delivered = 0;
    while delivered < 2 {
        let message = relay(FROM_SHIP, &mut to_ship, &mut to_shore);
        if message[0] != from_ship::ALERTS {
            relay(FROM_SHORE, &mut to_shore, &mut to_ship);
        }
        let is_last_chunk = message[0] == from_ship::CHUNK && message.len() < CHUNK_BYTES;
        if is_last_chunk {
            relay(FROM_SHORE, &mut to_shore, &mut to_ship);
            delivered += 1;
        }
    }
    add("conversation", || recording);
}

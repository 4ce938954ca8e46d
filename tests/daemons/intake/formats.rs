//! ODIM HDF5, CfRadial and IRIS RAW, between the real daemons.

use std::fs;

use crate::common::formats::{USUAL, assert_weather, file, patched};
use crate::common::layers::assert_regular;
use crate::common::rig::{Rig, http_get};
use crate::common::{bzip2, gzip, noise};

#[test]
fn formats_that_take_turns_each_go_as_deltas_and_are_unwrapped() {
    let (rig, ship, _shore) = Rig::running("");
    for name in USUAL {
        rig.deliver(
            &ship,
            &format!("0-{name}"),
            &file(&format!("earlier/{name}")),
        );
    }
    for name in USUAL {
        let file = file(&format!("sound/{name}"));

        rig.put(format!("1-{name}.gz"), &gzip(&file));

        rig.expect(format!("ship/1-{name}"), &file);
        let sent = ship.await_frame_bytes(&format!("1-{name}"));
        assert!(3 * sent < 2 * bzip2(&file).len() as u64, "{name}");
    }
    assert_eq!(ship.await_deliveries(8, "frame")[4..], ["delta"; 4]);

    let other = gzip(&file("odd/no-radar.h5"));
    rig.deliver(&ship, "other.h5.gz", &other);
}

#[test]
fn a_file_for_each_sweep_and_field_finds_its_own_reference() {
    const TILTS: [f64; 10] = [0.4, 0.5, 0.8, 1.0, 1.6, 2.6, 3.6, 6.0, 8.0, 20.0];
    let (rig, ship, _shore) = Rig::running("");
    let pattern = file("one-sweep.h5");
    // The last ray is one that was not scanned, and the array lies unpacked.
    let last_ray = pattern
        .windows(20)
        .position(|bytes| bytes == [1; 20])
        .unwrap();
    let mut series = Vec::new();
    for tilt in TILTS {
        for quantity in [b"DBZH", b"VRAD"] {
            let mut file = patched(&pattern, &0.7f64.to_le_bytes(), &tilt.to_le_bytes());
            file[last_ray - 3000..last_ray].copy_from_slice(&noise(series.len() as u64, 3000));
            series.push(patched(&file, b"DBZH", quantity));
        }
    }
    for (number, file) in series.iter().enumerate() {
        rig.deliver(&ship, &format!("0-{number}.h5"), file);
    }

    for (number, file) in series.iter().enumerate() {
        let name = format!("1-{number}.h5");
        rig.deliver(&ship, &name, &patched(file, b"000500", b"001000"));

        // Only the file with the same noise makes it cheap.
        assert!(ship.await_frame_bytes(&name) < 1500, "{name}");
    }
    rig.await_status("ship", "/peers/0/resyncs", 0);
}

#[test]
fn layers_arrive_as_uf_with_that_added_to_their_names() {
    // Under a budget no layer is skipped.
    let settings = "mode = 'progressive'\ndaily-budget = '100 GB'\nalerts = true";
    let (rig, ship, shore) = Rig::running(settings);
    for name in USUAL {
        let file = file(&format!("sound/{name}"));

        rig.put(name, &file);

        rig.expect(format!("ship/{name}"), &file);
        assert_regular(&rig.arrival(format!("ship.glance/{name}.uf")));
        assert_weather(
            name,
            &rig.arrival(format!("ship.sketch/{name}.uf")),
            1000,
            250,
        );
        assert_weather(
            name,
            &rig.arrival(format!("ship.reduced/{name}.uf")),
            500,
            50,
        );
    }
    assert_eq!(ship.await_deliveries(4, "frame")[3], "delta");
    shore.await_lines("storm alerts", USUAL.len());
}

#[test]
fn a_reduced_file_is_listed_and_its_original_can_be_asked_for() {
    let (rig, _ship, _shore) = Rig::running("mode = 'reduced'");
    let file = file("sound/odim.h5");
    rig.put("a.h5", &file);
    rig.arrival("ship.reduced/a.h5.uf");
    assert_eq!(rig.await_listed("a.h5", "on-request")["layer"], "reduced");

    rig.run("request ship a.h5 --config shore.toml").ok();

    rig.expect("ship/a.h5", &file);
}

#[test]
fn a_file_that_unpacks_beyond_a_limit_is_never_sent_in_a_frame_that_the_shore_refuses() {
    let rig = Rig::new();
    rig.append("shore.toml", "max-file-size = '100 kB'");
    let shore = rig.shore();
    let ship = rig.ship();
    let doubles = file("sound/odim-doubles.h5");

    rig.deliver(&ship, "doubles.h5", &doubles);
    rig.deliver(&ship, "vast.h5", &file("odd/vast.h5"));

    ship.await_line("it would unpack to more than");
    assert_eq!(shore.lines("could not decode"), [""; 0]);
    rig.await_listed("vast.h5", "complete");
    let picture = http_get(shore.address("status page"), "/ships/ship/latest.png");
    assert!(
        picture.contains("404"),
        "the shore unpacked it for its page"
    );
}

#[test]
fn a_file_that_is_shorter_than_it_says_waits_for_its_end() {
    let (rig, ship, _shore) = Rig::running("");
    rig.deliver(&ship, "0.h5", &file("earlier/odim.h5"));
    let whole = file("sound/odim.h5");
    fs::write(rig.outbox("1.h5"), &whole[..whole.len() - 100]).unwrap();
    // A file that is written after it, and has gone, shows that it has been looked at.
    fs::write(rig.outbox("note.txt"), "later").unwrap();
    rig.expect("ship/note.txt", b"later");

    fs::write(rig.outbox("1.h5"), &whole).unwrap();

    rig.expect("ship/1.h5", &whole);
    assert_eq!(rig.inbox(), ["0.h5", "1.h5", "note.txt"]);
}

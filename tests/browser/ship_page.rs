//! A ship's page ashore: what is missing, the timeline, the track and the pictures.

use std::process::Command;

use crate::chromium::{Chromium, LAPTOP, PHONE};
use crate::common::program::Build;
use crate::common::rig::Rig;
use crate::common::uf::{self, DEGREE, MISSING, word};
use crate::common::volume;

pub fn what_is_missing_is_listed_with_a_command_that_gets_it() {
    let (rig, _ship, shore) = Rig::running("mode = 'reduced'");
    let name = "-it's $(touch pwned).uf";
    rig.put(name, &uf::scanned_at(&volume(0), 5));
    rig.await_listed(name, "on-request");
    let mut browser = Chromium::start();
    browser.disable_scripts();

    browser.open(
        &format!("http://{}/ships/ship", shore.address("status page")),
        PHONE,
    );

    let cells = browser.texts(".missing td");
    assert_eq!(
        cells[..3],
        [
            "2008-06-01T00:05:00Z",
            name,
            "reduced ashore; can be asked for"
        ]
    );
    let pasted = cells[3].replacen("uflink request", "\"$0\" request -c shore.toml", 1);
    let mut shell = Command::new("sh");
    shell.args(["-c", &pasted]).arg(Build::current().path());
    assert!(
        shell
            .current_dir(rig.path(""))
            .output()
            .unwrap()
            .status
            .success()
    );
    rig.await_listed(name, "complete");
    assert!(!rig.path("pwned").try_exists().unwrap());
}

pub fn the_timeline_and_the_track_show_an_hour_a_day_or_the_cruise() {
    let (rig, ship, shore) = Rig::running("");
    // The ship crosses the date line.
    let stops = [
        (-3000, 178),
        (-610, 179),
        (-605, 179),
        (-600, 179),
        (-15, -179),
        (-10, -178),
    ];
    for (minutes, longitude) in stops {
        let file = uf::edited(&volume(0), |_, ray| ray.set_position(10, longitude));
        rig.deliver(
            &ship,
            &format!("{minutes}.uf"),
            &uf::scanned_from_now(&file, minutes),
        );
    }
    rig.append("ship.toml", "mode = 'reduced'");
    ship.reload();
    let file = uf::edited(&volume(0), |_, ray| ray.set_position(10, -177));
    rig.put("last.uf", &uf::scanned_from_now(&file, -5));
    rig.await_listed("last.uf", "on-request");
    let page = format!("http://{}/ships/ship", shore.address("status page"));
    let mut browser = Chromium::start();
    browser.open(&page, PHONE);
    assert!(browser.texts(".gaps li")[0].starts_with("The radar wrote nothing from"));

    for (span, exact) in [("hour", 2), ("day", 5), ("cruise", 6)] {
        browser.click(&format!("#span-{span}"));

        browser.await_page(&format!("{page}?span={span}#span-{span}"));
        let expected = [vec!["exact"; exact], vec!["reduced"]].concat();
        assert_eq!(browser.each(".timeline rect", "it.classList[0]"), expected);
        assert_eq!(
            browser.each(".track circle:not(.end)", "it.classList[0]"),
            expected
        );
        let across = browser.each(".track circle", "it.cx.baseVal.value");
        assert!(across.is_sorted_by_key(|x| x.as_f64()), "{across:?}");
        assert!(browser.page_size().width <= PHONE.width);
    }
}

pub fn an_unscanned_sector_and_an_empty_sky_are_named() {
    let (rig, ship, shore) = Rig::running("");
    let mut rays = uf::read(&volume(0));
    rays.retain(|ray| !(100 * DEGREE..206 * DEGREE).contains(&ray.mandatory[word::AZIMUTH]));
    for field in rays.iter_mut().flat_map(|ray| &mut ray.fields) {
        field.gates.fill(MISSING);
    }
    rig.deliver(&ship, "whole.uf", &uf::scanned_at(&volume(0), 0));
    rig.deliver(
        &ship,
        "empty.uf",
        &uf::scanned_at(&uf::write(&rays, uf::USUAL), 5),
    );
    rig.await_listed("empty.uf", "complete");
    let mut browser = Chromium::start();

    browser.open(
        &format!("http://{}/ships/ship", shore.address("status page")),
        LAPTOP,
    );

    let captions = browser.texts("#frames a");
    assert!(captions[0].ends_with("exact"), "{captions:?}");
    assert!(
        captions[1].ends_with("; no echo; the hatched part was not scanned"),
        "{captions:?}"
    );
}

pub fn a_list_that_is_cut_short_says_so() {
    let (rig, _ship, shore) = Rig::running("mode = 'reduced'\nalerts = true\nalert-dbz = 25");
    // Each block of echo is a storm of its own.
    let storms = uf::edited(&volume(0), |ray_number, ray| {
        for field in &mut ray.fields {
            for (number, gate) in field.gates.iter_mut().enumerate() {
                *gate = if ray_number % 6 < 3 && number > 20 {
                    5000
                } else {
                    MISSING
                };
            }
        }
    });
    for minute in 0..23 {
        rig.put(format!("{minute}.uf"), &uf::scanned_at(&storms, minute));
        rig.arrival(format!("ship.reduced/{minute}.uf"));
    }
    rig.await_listed("22.uf", "on-request");
    let mut browser = Chromium::start();

    browser.open(
        &format!("http://{}/ships/ship", shore.address("status page")),
        LAPTOP,
    );

    assert_eq!(
        browser.texts(".more"),
        [
            "and 3 more; uflink files ship --missing lists them",
            "and 4 more; the inbox has them all"
        ]
    );
}

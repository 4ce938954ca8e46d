//! The shore's pages in headless Chromium. Skipped without `chromium` on the path, except in CI.

#[path = "../common/mod.rs"]
mod common;

mod chromium;

use chromium::{Chromium, Screen};
use common::rig::Rig;
use common::{uf, volume, wait_until};
use libtest_mimic::{Arguments, Trial};

const LAPTOP: Screen = Screen {
    width: 1280,
    height: 800,
};
const PHONE: Screen = Screen {
    width: 390,
    height: 844,
};

fn main() {
    let is_skipped = !Chromium::is_installed() && std::env::var_os("CI").is_none();
    let tests: [(&str, fn()); 3] = [
        ("a_lone_ship_is_drawn_and_names_stay_text", lone_ship),
        ("fifty_ships_fit_two_screens_with_the_worst_first", fleet),
        ("a_ships_page_has_its_day_and_a_loop_of_its_last_hour", day),
    ];
    let trials = tests.map(|(name, test)| {
        let run = move || {
            test();
            Ok(())
        };
        Trial::test(name, run).with_ignored_flag(is_skipped)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.into()).exit();
}

fn lone_ship() {
    let (rig, _ship, shore) = Rig::running("alerts = true\nalert-dbz = 25");
    let name = "<img id=injected src=x onerror=document.title=1>.uf";
    rig.put(name, &volume(0));
    rig.await_status("shore", "/peers/0/newest_scan/layer", "exact");
    let mut browser = Chromium::start();

    browser.open(&format!("http://{}/", shore.address("status page")), LAPTOP);

    let text = browser.texts("body").concat();
    assert!(text.contains("21.25°N 158.50°W"), "{text}");
    assert!(text.contains(name), "{text}");
    assert_eq!(browser.texts("title")[0], "uflink shore");
    assert_eq!(browser.each("img", "it.naturalWidth"), [600]);
    assert!(!browser.texts("polygon").is_empty());
    let source = browser.evaluate("document.documentElement.outerHTML");
    assert!(
        !source.to_string().contains("://"),
        "the page needs another site"
    );
    assert!(browser.texts("script, form").is_empty());
}

fn fleet() {
    let (rig, _ship, shore) = Rig::running("");
    for number in 1..50 {
        rig.run(&format!(
            "enrol research-vessel-{number} sha256:{number:064} -c shore.toml"
        ))
        .ok();
    }
    rig.edit(
        "shore.toml",
        "\"research-vessel-1\",",
        "'laid-up', away = true,",
    );
    shore.reload();
    rig.run("pause --config ship.toml").ok();
    rig.await_alarm("shore", "paused");
    let front = format!("http://{}/", shore.address("status page"));
    let mut browser = Chromium::start();

    for screen in [LAPTOP, PHONE] {
        browser.open(&front, screen);

        let size = browser.page_size();
        assert!(size.width <= screen.width, "{} pixels wide", size.width);
        assert!(
            size.height <= 2 * screen.height,
            "{} pixels tall",
            size.height
        );
    }
    let ships = browser.texts(".fleet a");
    assert_eq!(ships.len(), 50);
    assert_eq!(ships[48..], ["ship", "laid-up"]);
    assert_eq!(
        browser.texts(".fleet .alarm")[47..],
        ["link-down", "paused"]
    );

    browser.each(".fleet tr:last-child a", "it.click()");
    browser.await_page(&format!("{front}ships/laid-up"));
    assert_eq!(browser.texts("h2"), ["laid-up away"]);
}

fn day() {
    let (rig, ship, shore) = Rig::running("");
    for (step, minute) in (0..).zip([0, 5, 10, 70, 75, 80]) {
        let file = uf::scanned_at(&volume(step), minute);
        rig.deliver(&ship, &format!("{minute}.uf"), &file);
    }
    rig.append("ship.toml", "mode = 'reduced'");
    ship.reload();
    rig.put("85.uf", &uf::scanned_at(&volume(6), 85));
    rig.await_status("shore", "/peers/0/newest_scan/layer", "reduced");
    let mut browser = Chromium::start();

    let address = shore.address("status page");
    browser.open(&format!("http://{address}/ships/ship"), PHONE);

    assert!(browser.page_size().width <= PHONE.width);
    let marks = browser.each(".timeline rect", "it.classList[0]");
    assert_eq!(marks, [["exact"; 6].as_slice(), &["reduced"]].concat());
    assert_eq!(
        browser.texts(".gaps li"),
        ["Gap ashore from 00:10Z to 01:10Z: 1h"]
    );
    let caption = browser.texts(".newest figcaption").concat();
    assert!(
        caption.starts_with("Scanned 2008-06-01T01:25:00Z"),
        "{caption}"
    );
    assert!(caption.contains("y "), "{caption}");

    assert_eq!(browser.each(".loop img", "it.naturalWidth"), [600; 4]);
    assert!(!browser.texts(".loop polygon").is_empty());
    for turn in 0..4 {
        let alone: Vec<bool> = (0..4).map(|place| place == turn).collect();
        wait_until("each picture to be shown alone", || {
            browser.each(
                ".loop figure",
                "getComputedStyle(it).visibility == 'visible'",
            ) == alone
        });
    }
}

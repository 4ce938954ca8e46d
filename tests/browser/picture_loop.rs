//! The loop of a ship's last hour.

use crate::chromium::{Chromium, LAPTOP, PHONE};
use crate::common::daemon::Daemon;
use crate::common::rig::Rig;
use crate::common::{uf, volume, wait_for};

const CAPTION: &str = "#player figcaption";

/// Returns the page's address too.
fn with_volumes_at(minutes: &[i16]) -> (Rig, [Daemon; 2], String) {
    let (rig, ship, shore) = Rig::running("");
    for &minute in minutes {
        add_volume(&rig, minute);
    }
    let page = format!("http://{}/ships/ship", shore.address("status page"));
    (rig, [ship, shore], page)
}

fn add_volume(rig: &Rig, minute: i16) {
    let name = format!("{minute}.uf");
    rig.put(&name, &uf::scanned_at(&volume(minute as u32 / 5), minute));
    rig.await_listed(&name, "complete");
}

pub fn on_a_slow_connection_it_plays_in_order_with_no_blank_frame() {
    /// Notes each picture that is put on the screen: its minute, and whether it had loaded.
    const WATCH: &str = "window.shown = []; new MutationObserver(() => { \
        const [image, time] = ['img', 'time'].map(it => document.querySelector('#player ' + it)); \
        const frame = [Number(time.textContent.slice(14, 16)), image.complete && image.naturalWidth]; \
        if (String(frame) != String(shown.at(-1))) shown.push(frame); \
        }).observe(document.getElementById('frame'), { childList: true, subtree: true })";
    let (_rig, _daemons, page) = with_volumes_at(&[0, 65, 70, 75, 80, 85]);
    let mut browser = Chromium::start();
    // These pictures are small, so it takes less than 400 kbit/s to load them slower than they play.
    browser.throttle(10_000);

    browser.open(&page, PHONE);
    browser.evaluate(WATCH);

    let shown: Vec<(u64, u64)> = wait_for("more than one round", || {
        let shown: Vec<_> = serde_json::from_value(browser.evaluate("shown")).unwrap();
        (shown.len() > 6).then_some(shown)
    });
    for pair in shown.windows(2) {
        assert_eq!(pair[1], (pair[0].0 % 25 + 5, 600), "{shown:?}");
    }
    assert_eq!(browser.texts("#player img").len(), 1);
    let heading = "5 pictures from 2008-06-01T01:05:00Z to 2008-06-01T01:25:00Z";
    assert!(browser.texts(".loop h3")[0].starts_with(heading));
}

/// Pauses the loop on its first picture.
fn rewind(browser: &mut Chromium) {
    browser.await_text(CAPTION, "Scanned");
    browser.each(
        "#position",
        "{ it.value = 0; it.dispatchEvent(new Event('input')) }",
    );
    browser.await_text(CAPTION, "00:00:00Z");
}

pub fn it_is_stepped_by_mouse_touch_and_keyboard() {
    let (_rig, _daemons, page) = with_volumes_at(&[0, 5, 10]);
    let mut browser = Chromium::start();
    browser.open(&page, PHONE);
    rewind(&mut browser);

    browser.click("#forward");
    browser.await_text(CAPTION, "00:05:00Z");
    browser.tap("#forward");
    browser.await_text(CAPTION, "00:10:00Z");
    browser.each("#frame", "it.focus()");
    browser.press("ArrowLeft");
    browser.await_text(CAPTION, "00:05:00Z");
    assert_eq!(browser.texts("#play"), ["Play"]);

    browser.press(" ");
    browser.await_text(CAPTION, "00:00:00Z");
    browser.tap("#play");
    browser.await_text("#play", "Play");
}

pub fn a_refresh_keeps_the_focus_and_the_chosen_picture() {
    let (rig, _daemons, page) = with_volumes_at(&[0, 5, 10]);
    let mut browser = Chromium::start();
    browser.open(&page, LAPTOP);
    rewind(&mut browser);
    browser.click("#forward");
    browser.await_text(CAPTION, "00:05:00Z");

    // This one pushes the first out of the hour.
    add_volume(&rig, 62);
    browser.refresh();

    browser.await_text(".newest figcaption", "01:02:00Z");
    assert!(browser.texts(CAPTION)[0].contains("00:05:00Z"));
    assert_eq!(browser.each("#position", "it.value"), ["0"]);
    assert_eq!(browser.evaluate("document.activeElement.id"), "forward");
}

pub fn without_the_script_it_is_a_list_of_links() {
    let (_rig, _daemons, page) = with_volumes_at(&[0, 5]);
    let mut browser = Chromium::start();
    browser.disable_scripts();

    browser.open(&page, LAPTOP);

    assert_eq!(browser.each("#frames a", "it.offsetHeight > 0"), [true; 2]);
    assert_eq!(browser.each("#player", "it.offsetHeight"), [0]);
    assert_eq!(browser.each(".newest img", "it.naturalWidth"), [600]);
}

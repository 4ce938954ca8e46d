//! The front pages, ashore and aboard.

use crate::chromium::{Chromium, LAPTOP, PHONE};
use crate::common::rig::Rig;
use crate::common::{uf, volume, wait_until};

pub fn a_lone_ship_is_drawn_and_names_stay_text() {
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
    assert_eq!(browser.each(".newest img", "it.naturalWidth"), [600]);
    assert!(!browser.texts("polygon").is_empty());
    let source = browser.evaluate("document.documentElement.outerHTML");
    assert!(
        !source.to_string().contains("://"),
        "the page needs another site"
    );
    assert_eq!(
        browser.each("script, form", "it.getAttribute('src')"),
        ["./page.js"]
    );
}

pub fn fifty_ships_fit_two_screens_with_the_worst_first() {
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

pub fn on_a_phone_no_cell_is_cut_and_links_can_be_tapped() {
    let (rig, _ship, shore) = Rig::running("mode = 'reduced'\ndaily-budget = '1 GB'");
    rig.put("a.uf", &uf::scanned_from_now(&volume(0), 9 * 60 + 30));
    rig.await_alarm("shore", "clock");
    rig.run("pause --config ship.toml").ok();
    rig.await_alarm("shore", "paused");
    let mut browser = Chromium::start();

    browser.open(&format!("http://{}/", shore.address("status page")), PHONE);

    let cells = browser.texts(".fleet td");
    assert!(
        cells[2].ends_with("ahead") && cells[3] == "reduced",
        "{cells:?}"
    );
    assert!(
        cells[4].starts_with("0 queued ") && cells[4].ends_with("s ago"),
        "{cells:?}"
    );
    assert!(browser.page_size().width <= PHONE.width);
    assert!(
        !browser
            .each("td", "it.scrollWidth > it.clientWidth")
            .contains(&true.into())
    );
    for height in browser.each("a", "it.getBoundingClientRect().height") {
        assert!(height.as_f64() >= Some(44.0), "{height}");
    }
    for size in browser.each(
        ".scale, .legend",
        "it.offsetHeight && parseInt(getComputedStyle(it).fontSize)",
    ) {
        assert!(size.as_u64() >= Some(13), "{size}");
    }
}

pub fn a_page_that_has_lost_its_daemon_says_so_until_it_is_back() {
    let rig = Rig::new();
    let address = crate::common::unused_address();
    rig.edit(
        "shore.toml",
        "http = \"127.0.0.1:0\"",
        &format!("http = '{address}'"),
    );
    let mut shore = rig.shore();
    let mut browser = Chromium::start();
    browser.open(&format!("http://{address}/"), LAPTOP);
    assert!(browser.texts("#as-of")[0].starts_with("as of 20"));
    let await_warning = |browser: &mut Chromium, is_shown: bool| {
        browser.refresh();
        wait_until("the warning to change", || {
            browser.each("#lost", "it.offsetHeight > 0") == [is_shown]
        });
    };

    shore.kill();
    await_warning(&mut browser, true);

    let _shore = rig.shore();
    await_warning(&mut browser, false);
}

pub fn an_unknown_address_leads_back() {
    let rig = Rig::new();
    let shore = rig.shore();
    let front = format!("http://{}/", shore.address("status page"));
    let mut browser = Chromium::start();

    for path in ["nothing", "ships/nobody", "ships/ship/a/b/"] {
        browser.open(&format!("{front}{path}"), PHONE);
        assert_eq!(browser.texts("h1"), ["There is no such page"]);

        browser.click("a");

        browser.await_page(&front);
    }
}

pub fn the_page_aboard_names_its_ship_and_says_what_waits_and_why() {
    let rig = Rig::new();
    rig.edit("shore.toml", "name = \"ship\"", "name = 'peleliu'");
    rig.append("ship.toml", "http = '127.0.0.1:0'");
    let (_shore, mut ship) = (rig.shore(), rig.ship());
    rig.put("first.uf", &volume(0));
    rig.await_status("ship", "/peers/0/files_arrived", 1);
    rig.run("pause --config ship.toml").ok();
    rig.kill_and_restart_ship(&mut ship);
    rig.put("<b>.uf", &volume(1));
    rig.await_queue(1);
    let mut browser = Chromium::start();

    browser.open(&format!("http://{}/", ship.address("status page")), PHONE);

    assert_eq!(browser.texts("h1"), ["peleliu - uflink ship"]);
    let cells = browser.texts(".queue td");
    assert_eq!([&cells[1], &cells[3]], ["<b>.uf", "sending is paused"]);
    assert!(browser.page_size().width <= PHONE.width);
}

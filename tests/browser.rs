//! The shore's page in headless Chromium. Skipped without `chromium` on the path, except in CI.

mod common;

use std::process::Command;

use common::rig::Rig;
use libtest_mimic::{Arguments, Trial};

fn main() {
    let is_available = Command::new("chromium").arg("--version").output().is_ok()
        || std::env::var_os("CI").is_some();
    let trial = Trial::test("the_page_draws_each_ship_and_names_stay_text", || {
        page();
        Ok(())
    });
    libtest_mimic::run(
        &Arguments::from_args(),
        vec![trial.with_ignored_flag(!is_available)],
    )
    .exit();
}

fn page() {
    let (rig, ship, shore) = Rig::running("alerts = true\nalert-dbz = 25");
    rig.put(
        "<img id=injected src=x onerror=document.title=1>.uf",
        &common::volume(0),
    );
    ship.await_line("delivered");
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    // Chromium refuses to run as root with its sandbox.
    chromium.args(
        rustix::process::geteuid()
            .is_root()
            .then_some("--no-sandbox"),
    );
    chromium
        .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        .arg(format!("--user-data-dir={}", rig.path("profile").display()));
    chromium
        .args(["--window-size=1200,900", "--dump-dom"])
        .arg(format!("--screenshot={}", rig.path("page.png").display()));
    let output = chromium
        .arg(format!("http://{}/", shore.address("status page")))
        .output()
        .unwrap();
    let document = String::from_utf8(output.stdout).unwrap();
    for expected in [
        "<title>uflink shore</title>",
        "21.25°N 158.50°W",
        "&lt;img id=injected",
        "<polygon",
        "<rect",
        " old</dd>",
    ] {
        assert!(
            document.contains(expected),
            "{expected} is not in {document}"
        );
    }
    assert!(!document.contains("<img id=") && !document.contains("://"));

    // A colour of the picture's scale is on the screen only if the picture loaded.
    let mut screenshot = png::Decoder::new(std::io::Cursor::new(
        std::fs::read(rig.path("page.png")).unwrap(),
    ))
    .read_info()
    .unwrap();
    let mut pixels = vec![0; screenshot.output_buffer_size().unwrap()];
    let channels = screenshot
        .next_frame(&mut pixels)
        .unwrap()
        .color_type
        .samples();
    assert!(
        pixels
            .chunks(channels)
            .filter(|pixel| pixel[..3] == [0xe6, 0x45, 0xe0])
            .count()
            > 100
    );
}

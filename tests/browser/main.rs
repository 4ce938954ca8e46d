//! The shore's page in headless Chromium. Skipped without `chromium` on the path, except in CI.

mod common;

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::process::Command;

use common::rig::Rig;
use libtest_mimic::{Arguments, Trial};

/// A colour of the picture's scale. It is on the screen only if the picture loaded.
const MAGENTA: [u8; 3] = [0xe6, 0x45, 0xe0];

fn main() {
    let has_chromium = Command::new("chromium").arg("--version").output().is_ok();
    let is_ci = std::env::var_os("CI").is_some();
    let trial = Trial::test("the_page_draws_each_ship_and_names_stay_text", || {
        page();
        Ok(())
    });
    let trial = trial.with_ignored_flag(!has_chromium && !is_ci);
    libtest_mimic::run(&Arguments::from_args(), vec![trial]).exit();
}

fn page() {
    let (rig, ship, shore) = Rig::running("alerts = true\nalert-dbz = 25");
    rig.put(
        "<img id=injected src=x onerror=document.title=1>.uf",
        &common::volume(0),
    );
    ship.await_line("delivered");

    let document = browse(&format!("http://{}/", shore.address("status page")), &rig);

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
    assert!(!document.contains("<img id="), "a name became markup");
    assert!(!document.contains("://"), "the page needs another site");
    assert!(count_pixels(&rig.path("page.png"), MAGENTA) > 100);
}

/// Returns the page's document, and leaves its screenshot in the rig as `page.png`.
fn browse(url: &str, rig: &Rig) -> String {
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--window-size=1200,900",
        "--dump-dom",
    ]);
    // Chromium refuses to run as root with its sandbox.
    if rustix::process::geteuid().is_root() {
        chromium.arg("--no-sandbox");
    }
    chromium.arg(format!("--user-data-dir={}", rig.path("profile").display()));
    chromium.arg(format!("--screenshot={}", rig.path("page.png").display()));
    String::from_utf8(chromium.arg(url).output().unwrap().stdout).unwrap()
}

fn count_pixels(picture: &Path, colour: [u8; 3]) -> usize {
    let file = BufReader::new(File::open(picture).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let channels = reader.next_frame(&mut pixels).unwrap().color_type.samples();
    pixels
        .chunks(channels)
        .filter(|pixel| pixel[..3] == colour)
        .count()
}

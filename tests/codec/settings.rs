//! `init`, `keygen` and `check`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::common::rig::Rig;
use crate::common::{in_repository, uflink};

/// `EX_CONFIG`, after which systemd does not restart a daemon.
const BAD_SETTINGS: i32 = 78;

#[test]
fn each_mistake_is_named_with_its_line_and_its_fix() {
    let mistakes = [
        ("rate = \"64\"", "has no unit; write it like \"64 kbit/s\""),
        ("rate = 64", "has no unit"),
        ("rate = “64 kbit/s”", "curly quote"),
        ("daily-budget = \"1,5 MB\"", "with a point for decimals"),
        ("rat = \"64 kbit/s\"", "unknown setting `rat`"),
        (
            "order = \"newest\"",
            "expected `newest-first` or `oldest-first`",
        ),
        ("method = \"zip\"", "choose one of best, fast"),
        ("include = [\"[\"]", "write a pattern like"),
        ("link-timeout = \"5 h\"", "out of range"),
        ("profile = \"none\"", "write \"assimilation\""),
        ("http = \"localhost\"", "is not a host and port"),
        (
            "alert-dbz = \"high\"",
            "\"high\" does not fit here; write a number",
        ),
        ("include = \"*.uf\"", "write a list in [square brackets]"),
        ("alerts = \"yes\"", "write true or false"),
        ("settle = [1]", "a list does not fit here"),
        ("grids = [\"*.sst\"]", "write a table in {braces}"),
        ("billing-day = 32", "a number from 1 to 31"),
        ("billing-day = \"1st\"", "write a whole number"),
        ("order = 1", "write a word in \"quotes\""),
    ];
    for (line, fix) in mistakes {
        let rig = Rig::new();
        rig.append("ship.toml", line);
        for command in ["check", "send"] {
            let ran = rig.run(&format!("{command} --config ship.toml"));
            assert_eq!(ran.code, Some(BAD_SETTINGS), "{}", ran.err);
            let place = format!("ship.toml, line 13: `{line}`");
            assert!(ran.err.contains(&place), "{}", ran.err);
            ran.fails_with(fix);
        }
    }
    Rig::new()
        .run("send --config shore.toml")
        .fails_with("holds a shore's settings");
}

#[test]
fn settings_saved_on_windows_mean_the_same() {
    let rig = Rig::new();
    rig.append("ship.toml", "rate = \"9.6 kbit/s\" # é");
    let expected = rig.run("check --config ship.toml").ok();
    assert!(expected.contains("9.6 kbit/s"));

    let text = rig.text("ship.toml").replace('\n', "\r\n");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{text}");
    let latin1 = text.chars().map(|character| character as u8).collect();
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        latin1,
    ] {
        fs::write(rig.path("ship.toml"), bytes).unwrap();
        assert_eq!(rig.run("check --config ship.toml").ok(), expected);
    }
}

#[test]
fn relative_paths_start_at_the_file() {
    let rig = Rig::new();
    assert!(
        uflink(&rig.path("shore"), "check --config ../ship.toml")
            .ok()
            .contains("shore/../ship/outbox")
    );
}

#[test]
fn keys_are_private_and_never_replaced() {
    let rig = Rig::new();
    assert_eq!(
        fs::metadata(rig.path("ship.key"))
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
    let before = rig.fingerprint("ship.key");
    rig.run("init .").fails_with("never replaces");
    rig.run("keygen ship.key").fails_with("exists");
    assert_eq!(rig.fingerprint("ship.key"), before);
    assert!(rig.text("shore.toml").contains(&before));
}

#[test]
fn the_example_settings_pass_with_every_option_switched_on() {
    let rig = Rig::new();
    let examples = in_repository("config");
    fs::copy(examples.join("profile.toml"), rig.path("profile.toml")).unwrap();
    for name in ["ship.toml", "shore.toml"] {
        // Prose has a space after its `#`, and an option that is switched off has none.
        let text = fs::read_to_string(examples.join(name))
            .unwrap()
            .replace("\n# ", "\n## ")
            .replace("\n#", "\n")
            .replace("\"assimilation\"", "\"profile.toml\"");
        fs::write(rig.path(name), text).unwrap();
        rig.run(&format!("check --config {name}")).ok();
    }
}

#[test]
fn check_names_every_setting_that_the_examples_have() {
    let rig = Rig::new();
    for name in ["ship.toml", "shore.toml"] {
        let said = rig.run(&format!("check --config {name}")).ok();
        let example = fs::read_to_string(in_repository("config").join(name)).unwrap();
        let lines = example
            .lines()
            .filter(|line| !line.starts_with("# ") && !line.starts_with(' '));
        let settings: Vec<_> = lines
            .filter_map(|line| line.trim_start_matches('#').split_once(" = "))
            .collect();
        assert!(settings.len() > 10);

        for (setting, _) in settings {
            assert!(
                said.contains(&format!("\n  {setting} ")),
                "{setting} is not in {said}"
            );
        }
    }
}

#[test]
fn check_warns_of_what_is_seldom_meant_and_still_passes() {
    let zeros = "0".repeat(64);
    let rig = Rig::new();
    let ship_key = rig.fingerprint("ship.key");
    let shore_key = rig.fingerprint("shore.key");
    let address = rig.proxy.address.to_string();
    let state = "state =";
    let slips = [
        ("ship", &shore_key[..], &zeros[..], "all zeros"),
        ("ship", &shore_key, &ship_key, "this side's own"),
        ("ship", &address, "0.0.0.0:7447", "names no host"),
        ("ship", &address, "192.168.1.300:7447", "from 0 to 255"),
        ("ship", &address, "localhost:0", "port 0"),
        ("ship", state, "include = []\nstate =", "no file is sent"),
        ("ship", state, "alert-dbz = 400\nstate =", "35 to 55"),
        ("ship", state, "alert-dbz = nan\nstate =", "35 to 55"),
        ("shore", &ship_key, &shore_key, "this side's own"),
        (
            "shore",
            "127.0.0.1:0",
            "192.0.2.7:7447",
            "not one of this host's",
        ),
        (
            "shore",
            state,
            "inbox-max-age = '1m'\nstate =",
            "after only 1 minute",
        ),
        (
            "shore",
            state,
            "post-delivery = ['pqinsert -q']\nstate =",
            "is missing",
        ),
    ];
    for (side, right, wrong, warning) in slips {
        let sound = rig.text(&format!("{side}.toml"));
        assert_eq!(rig.run(&format!("check --config {side}.toml")).err, "");
        fs::write(rig.path("slip.toml"), sound.replacen(right, wrong, 1)).unwrap();

        let ran = rig.run("check --config slip.toml");

        assert!(ran.err.contains(warning), "{wrong}: {}", ran.err);
        ran.ok();
    }
}

#[test]
fn a_fingerprint_may_be_in_capitals_and_have_colons() {
    let rig = Rig::new();
    let key = rig.fingerprint("ship.key");
    let digits = key.strip_prefix("sha256:").unwrap().to_uppercase();
    let pairs: Vec<&str> = (0..32).map(|pair| &digits[2 * pair..][..2]).collect();

    rig.edit("shore.toml", &key, &format!("SHA256:{}", pairs.join(":")));

    assert!(rig.run("check --config shore.toml").ok().contains(&key));
}

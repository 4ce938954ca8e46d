//! `uflink init --shore`, `uflink join` and `uflink enrol`

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::common::rig::Rig;
use crate::common::{entries, file_name, volume};

/// The line that a command has printed for the other host, without the program's name.
fn printed_command(said: &str) -> &str {
    let mut commands = said
        .lines()
        .filter_map(|line| line.strip_prefix("  uflink "));
    commands.next().unwrap()
}

fn key(number: u8) -> String {
    format!("sha256:{number:064}")
}

#[test]
fn ships_join_a_running_shore_and_only_fingerprints_travel() {
    let rig = Rig::new();
    let init = "init land --shore --listen 127.0.0.1:0 --http 127.0.0.1:0";
    let said = rig
        .run(&format!("{init} --connect {}", rig.proxy.address))
        .ok();
    let shore = rig.start("receive", "land/shore.toml");
    rig.proxy.lead_to(shore.address("listening for ships"));

    for name in ["first", "second"] {
        let join = printed_command(&said).replace("NAME", name);
        let joined = rig.run(&format!("{join} --config {name}/ship.toml")).ok();
        let enrol = printed_command(&joined);
        rig.run(&format!("{enrol} --config land/shore.toml")).ok();

        let _ship = rig.start("send", &format!("{name}/ship.toml"));
        rig.put_on(&format!("{name}/ship"), "a.uf", &volume(0));
        let arrived = rig.path(format!("land/shore/inbox/{name}/a.uf"));
        rig.expect(arrived, &volume(0));
        rig.run(&format!("{join} --config {name}/ship.toml"))
            .fails_with("never replaces");
    }
    let ashore: Vec<_> = entries(&rig.path("land"))
        .iter()
        .map(|path| file_name(path))
        .collect();
    assert_eq!(ashore, ["shore", "shore.key", "shore.toml"]);
}

#[test]
fn enrolling_adds_to_the_list_in_any_layout_and_changes_nothing_else() {
    let rig = Rig::new();
    let top = "# ships = []\nlisten = 'a:1'\ninbox = 'in'\nstate = 'state'\nkey = 'shore.key'\n";
    let old = format!("name = 'old', fingerprints = ['{}']", key(1));
    let new = format!("name = \"new\", fingerprints = [\"{}\"]", key(2));
    let as_table = |ship: &str| format!("[[ships]]\n{}", ship.replace(", ", "\n"));
    let layouts = [
        (
            "ships = [] # none".to_owned(),
            format!("ships = [\n  {{ {new} }},\n] # none"),
        ),
        (
            format!("ships = [{{ {old} }}]"),
            format!("ships = [{{ {old} }}, {{ {new} }}]"),
        ),
        (
            format!("ships = [\n  {{ {old} }} # ours, café ]\n]\n"),
            format!("ships = [\n  {{ {old} }}, # ours, café ]\n  {{ {new} }},\n]\n"),
        ),
        (
            format!("{} # ours", as_table(&old)),
            format!("{} # ours\n\n{}\n", as_table(&old), as_table(&new)),
        ),
    ];

    for (before, after) in layouts {
        for ending in ["\n", "\r\n"] {
            let saved = |ships: &str| format!("{top}{ships}").replace('\n', ending);
            fs::write(rig.path("shore.toml"), saved(&before)).unwrap();

            rig.run(&format!("enrol new {} --config shore.toml", key(2)))
                .ok();

            assert_eq!(rig.text("shore.toml"), saved(&after));
        }
    }
}

#[test]
fn enrolling_keeps_a_link_and_a_mode_and_never_gives_a_name_or_a_key_twice() {
    let rig = Rig::new();
    fs::set_permissions(rig.path("shore.toml"), Permissions::from_mode(0o640)).unwrap();
    symlink("shore.toml", rig.path("link.toml")).unwrap();
    let enrol = |arguments: String| rig.run(&format!("enrol {arguments} --config link.toml"));
    let before = rig.text("shore.toml");
    let ships_key = rig.fingerprint("ship.key");

    enrol(format!("ship {ships_key}")).ok();
    enrol(format!("other {ships_key}")).fails_with("that key is ship's");
    enrol(format!("other {}", rig.fingerprint("shore.key"))).fails_with("shore's own");
    enrol(format!("ship {}", key(1))).fails_with("--another-key");
    enrol(format!("../up {}", key(1))).fails_with("cannot name a folder");
    assert_eq!(rig.text("shore.toml"), before);

    enrol(format!("ship {} --another-key", key(1))).ok();

    let both = format!("{ships_key}\", \"{}", key(1));
    assert_eq!(rig.text("shore.toml"), before.replace(&ships_key, &both));
    let mode = rig
        .path("shore.toml")
        .metadata()
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o640);
}

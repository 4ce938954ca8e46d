//! Runs the guides' commands and settings. `docs/development/tests.md` says which blocks count.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use toml::Table;

use crate::common::daemon::Daemon;
use crate::common::program::Build;
use crate::common::rig::Rig;
use crate::common::{file_name, in_repository, unused_address, volume, wait_until};
use crate::page::Page;

const SHIP_NAME: &str = "peleliu";
const SOME_FINGERPRINT: &str = "sha256:…";
/// In the other guides, a command that either side has is run aboard.
const GUIDES_FOR_A_SHORE: [&str; 2] = ["shore.md", "handing-on.md"];

/// A ship and a shore as the guides take them to be, with the files that they name.
struct Hosts {
    daemons: Vec<Daemon>,
    rig: Rig,
}

impl Hosts {
    fn new() -> Self {
        let rig = Rig::new();
        rig.edit("shore.toml", "\"ship\"", &format!("\"{SHIP_NAME}\""));
        for folder in ["volumes", "cruise"] {
            fs::create_dir(rig.path(folder)).unwrap();
            for step in 0..3 {
                fs::write(
                    rig.path(format!("{folder}/{:04}.uf", 529 + step)),
                    volume(step),
                )
                .unwrap();
            }
        }
        fs::write(rig.path("0529.uf"), volume(0)).unwrap();
        let odim = in_repository("tests/fixtures/formats/sound/odim.h5");
        fs::copy(odim, rig.path("0529.h5")).unwrap();

        let daemons = vec![rig.shore(), rig.ship()];
        rig.put("0431.uf", &volume(0));
        rig.expect(format!("{SHIP_NAME}/0431.uf"), &volume(0));
        Self { daemons, rig }
    }

    /// Keeps a line off the host's own folders and ports, and fills in what a reader would.
    fn words(&self, line: &str, side: &str) -> Vec<String> {
        let line = line
            .replace(SOME_FINGERPRINT, &self.rig.fingerprint("ship.key"))
            .replace("/etc/uflink --system", "etc");
        let mut words = Vec::from_iter(line.split(' ').map(str::to_owned));
        let added = match words[1].as_str() {
            _ if line.contains("--config") => return words,
            "init" if !line.contains("--listen") => {
                format!("--listen {} --http 127.0.0.1:0", unused_address())
            }
            "join" => "--config joined/ship.toml".to_owned(),
            "enrol" | "files" | "request" => "--config shore.toml".to_owned(),
            "queue" | "pause" | "resume" => "--config ship.toml".to_owned(),
            "check" | "status" => format!("--config {side}.toml"),
            _ => return words,
        };
        words.extend(added.split(' ').map(str::to_owned));
        words
    }

    fn command(&self, words: &[String]) -> Command {
        let mut command = match words[0].as_str() {
            "uflink" => Build::current().command(&self.rig.path("")),
            program => Command::new(program),
        };
        command.current_dir(self.rig.path("")).args(&words[1..]);
        command
    }

    fn run_commands(&mut self, guide: &Page) {
        let is_ashore = GUIDES_FOR_A_SHORE.contains(&file_name(&guide.path).as_str());
        let side = if is_ashore { "shore" } else { "ship" };
        let blocks = guide.blocks_in("console");
        assert!(!blocks.is_empty(), "{:?} has no command", guide.path);
        let lines = blocks.iter().flat_map(|block| block.lines());
        for line in lines.filter_map(|line| line.strip_prefix("$ ")) {
            let words = self.words(line.trim_end_matches(" &"), side);
            let mut command = self.command(&words);
            if line.ends_with(" &") {
                self.daemons.push(Daemon::start(&mut command));
            } else if line.starts_with("cmp ") || line.starts_with("uflink status") {
                // These succeed only once the daemons have done their work.
                wait_until(line, || command.output().unwrap().status.success());
            } else {
                let output = command.output().unwrap();
                let error = String::from_utf8_lossy(&output.stderr);
                assert!(output.status.success(), "{:?}: {line}: {error}", guide.path);
            }
        }
    }
}

#[test]
fn every_command_of_the_guides_succeeds() {
    for guide in Page::all_below("docs/guides") {
        Hosts::new().run_commands(&guide);
    }
}

#[test]
#[ignore = "needs a Python with Py-ART and xradar, which UFLINK_PYTHON names"]
fn the_python_of_the_guide_to_layers_runs() {
    let guide = Page::named("docs/guides/using-layers.md");
    let mut hosts = Hosts::new();
    hosts.run_commands(&guide);

    let python = std::path::absolute(std::env::var("UFLINK_PYTHON").unwrap()).unwrap();
    let script = guide.blocks_in("python").concat();
    let words = [python.display().to_string(), "-c".to_owned(), script];
    let output = hosts.command(&words).output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{error}");
    assert!(String::from_utf8_lossy(&output.stdout).contains("0.5 5.0"));
}

#[test]
fn all_settings_of_the_guides_pass_the_check() {
    let mut checked = 0;
    for guide in Page::all_below("docs/guides") {
        for block in guide.blocks_in("toml") {
            check_settings(block);
            checked += 1;
        }
    }
    assert!(checked > 0);
}

fn check_settings(block: &str) {
    let file = block.lines().next().unwrap().strip_prefix("# ");
    let file = file.unwrap_or_else(|| panic!("its first line does not name its file: {block}"));
    let rig = Rig::new();
    let block = block
        .replace(SOME_FINGERPRINT, &rig.fingerprint("shore.key"))
        .replace("\"/data/", "\"data/");
    let mut settings: Table = rig.text(file).parse().unwrap();
    settings.extend(block.parse::<Table>().unwrap());

    // Folders and programs of the reader's host get stand-ins.
    let sources = settings.get("sources").and_then(|it| it.as_array());
    for source in sources.into_iter().flatten() {
        fs::create_dir_all(rig.path(source["watch"].as_str().unwrap())).unwrap();
    }
    if let Some(command) = settings.get_mut("post-delivery") {
        command[0] = stand_in(&rig.path("program")).into();
    }
    fs::write(rig.path(file), settings.to_string()).unwrap();

    let ran = rig.run(&format!("check --config {file}"));
    assert_eq!(ran.code, Some(0), "{block}{}", ran.err);
}

fn stand_in(path: &Path) -> String {
    fs::write(path, "#!/bin/sh\n").unwrap();
    fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    path.display().to_string()
}

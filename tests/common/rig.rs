//! A pair written by `uflink init`, joined through the proxy.

use std::fs::{self, Permissions};
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::daemon::{Daemon, field};
use super::program::{Build, Ran, uflink};
use super::proxy::Proxy;
use super::{entries, file_name, wait_for, wait_until};

const NOBODY: u32 = 65_534;

pub struct Rig {
    pub proxy: Proxy,
    folder: tempfile::TempDir,
}

impl Rig {
    pub fn new() -> Self {
        Self::written_by(&Build::current())
    }

    pub fn written_by(build: &Build) -> Self {
        let proxy = Proxy::start();
        let folder = tempfile::tempdir().unwrap();
        let init = format!(
            "init . --listen 127.0.0.1:0 --connect {} --http 127.0.0.1:0",
            proxy.address
        );
        build.run(folder.path(), init.split(' ')).ok();
        Self { proxy, folder }
    }

    /// With these lines added to the ship's settings, and both daemons connected.
    pub fn running(ship_settings: &str) -> (Self, Daemon, Daemon) {
        let rig = Self::new();
        rig.append("ship.toml", ship_settings);
        let shore = rig.shore();
        let ship = rig.ship();
        ship.await_line("connected");
        (rig, ship, shore)
    }

    pub fn path(&self, below: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(below)
    }

    pub fn run(&self, arguments: &str) -> Ran {
        uflink(self.folder.path(), arguments)
    }

    pub fn text(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn append(&self, file: &str, lines: &str) {
        fs::write(self.path(file), format!("{}{lines}\n", self.text(file))).unwrap();
    }

    #[track_caller]
    pub fn edit(&self, file: &str, old: &str, new: &str) {
        assert!(self.text(file).contains(old), "{old:?} is not in {file}");
        fs::write(self.path(file), self.text(file).replacen(old, new, 1)).unwrap();
    }

    pub fn fingerprint(&self, key: &str) -> String {
        self.run(&format!("keygen --show {key}"))
            .ok()
            .trim()
            .to_owned()
    }

    pub fn start(&self, command: &str, settings: &str) -> Daemon {
        self.start_from(&Build::current(), command, settings)
    }

    fn start_from(&self, build: &Build, command: &str, settings: &str) -> Daemon {
        let mut program = build.command(self.folder.path());
        Daemon::start(program.args([command, "--config", settings]))
    }

    pub fn ship(&self) -> Daemon {
        self.ship_from(&Build::current())
    }

    /// As under systemd: it may read the outbox, and sees nothing of the writer's processes.
    /// Only root can change user, so for anyone else this is an ordinary ship.
    pub fn ship_as_another_user(&self) -> Daemon {
        let mut build = Build::current();
        let is_root = rustix::process::geteuid().is_root();
        if is_root {
            build = build.copied_to(&self.path("uflink"));
            fs::set_permissions(self.path(""), Permissions::from_mode(0o755)).unwrap();
            for path in ["ship/state", "ship.key"] {
                chown(self.path(path), Some(NOBODY), Some(NOBODY)).unwrap();
            }
        }
        let mut program = build.command(self.folder.path());
        if is_root {
            program.uid(NOBODY).gid(NOBODY);
        }
        program.env("UFLINK_LOG", "debug");
        Daemon::start(program.args(["send", "--config", "ship.toml"]))
    }

    /// In a mount namespace of its own, after this shell command has run there.
    pub fn ship_after_mounting(&self, command: &str) -> Daemon {
        let script = format!("{command} && exec \"$0\" send --config ship.toml");
        let mut program = Command::new("unshare");
        program.args(["--map-root-user", "--mount", "sh", "-c", &script]);
        program.arg(Build::current().path());
        Daemon::start(program.current_dir(self.folder.path()))
    }

    pub fn ship_from(&self, build: &Build) -> Daemon {
        self.start_from(build, "send", "ship.toml")
    }

    pub fn shore(&self) -> Daemon {
        self.shore_from(&Build::current())
    }

    pub fn shore_from(&self, build: &Build) -> Daemon {
        let shore = self.start_from(build, "receive", "shore.toml");
        self.proxy.lead_to(shore.address("listening for ships"));
        shore
    }

    pub fn kill_and_restart_ship(&self, ship: &mut Daemon) {
        ship.kill();
        *ship = self.ship();
    }

    pub fn kill_and_restart_shore(&self, shore: &mut Daemon) {
        shore.kill();
        *shore = self.shore();
    }

    /// Writes NAME.toml for another ship that connects to `address`, and enrols it ashore.
    pub fn add_ship(&self, name: &str, address: SocketAddr) {
        let settings = self
            .text("ship.toml")
            .replace("\"ship/", &format!("\"{name}/"))
            .replace("ship.key", &format!("{name}.key"))
            .replace(&self.proxy.address.to_string(), &address.to_string());
        fs::write(self.path(format!("{name}.toml")), settings).unwrap();
        fs::create_dir_all(self.path(name).join("outbox")).unwrap();

        let key = self.run(&format!("keygen {name}.key")).ok();
        let entry = format!("{{ name = '{name}', fingerprints = ['{}'] }}", key.trim());
        self.edit("shore.toml", "ships = [", &format!("ships = [\n  {entry},"));
    }

    /// The rig's own proxy is the path `vsat`, and the one that is returned is `iridium`.
    pub fn two_paths(&self, shore: &Daemon, iridium_settings: &str) -> Proxy {
        let iridium = Proxy::start();
        iridium.lead_to(shore.address("listening"));
        let address = format!("address = \"{}\"", self.proxy.address);
        let paths = format!(
            "paths = [{{ name = 'vsat', {address} }}, \
         {{ name = 'iridium', address = '{}', {iridium_settings} }}]",
            iridium.address
        );
        self.edit("ship.toml", &address, &paths);
        iridium
    }

    /// Each is a source's name and its other settings. It watches `NAME/outbox`, for `put_on`.
    pub fn set_sources(&self, sources: &[(&str, &str)]) {
        let mut entries = Vec::new();
        for (name, settings) in sources {
            fs::create_dir_all(self.path(name).join("outbox")).unwrap();
            let entry = format!("name = '{name}', watch = '{name}/outbox', {settings}");
            entries.push(format!("{{ {} }}", entry.trim_end_matches(", ")));
        }
        let text = self.text("ship.toml");
        let others = text.lines().filter(|line| !line.starts_with("sources"));
        let others = Vec::from_iter(others).join("\n");
        let text = format!("{others}\nsources = [{}]\n", entries.join(", "));
        fs::write(self.path("ship.toml"), text).unwrap();
    }

    /// Waits until a file in the inbox has these bytes, whatever it has had before.
    #[track_caller]
    pub fn await_content(&self, name: &str, bytes: &[u8]) {
        wait_until(&format!("{name} to have its {} bytes", bytes.len()), || {
            fs::read(self.path("shore/inbox").join(name)).is_ok_and(|it| it == bytes)
        });
    }

    /// Renames a finished file into the outbox.
    pub fn put(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        self.put_on("ship", name, bytes);
    }

    pub fn put_on(&self, ship: &str, name: impl AsRef<Path>, bytes: &[u8]) {
        let target = self.path(ship).join("outbox").join(name);
        fs::create_dir_all(target.parent().unwrap()).unwrap();
        fs::write(self.path("incoming"), bytes).unwrap();
        fs::rename(self.path("incoming"), target).unwrap();
    }

    /// Waits for a file in the inbox, such as `ship/a.uf`, and checks it.
    #[track_caller]
    pub fn expect(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        assert!(
            self.arrival(&name) == bytes,
            "{:?} arrived altered",
            name.as_ref()
        );
    }

    #[track_caller]
    pub fn arrival(&self, name: impl AsRef<Path>) -> Vec<u8> {
        wait_for(&format!("{:?}", name.as_ref()), || {
            fs::read(self.path("shore/inbox").join(&name)).ok()
        })
    }

    /// Sends a file and waits for its confirmation. Returns `intra` or `delta`.
    #[track_caller]
    pub fn deliver(&self, ship: &Daemon, name: &str, bytes: &[u8]) -> String {
        self.put(name, bytes);
        self.expect(Path::new("ship").join(name), bytes);
        field(&ship.await_line(&format!("file={name} frame")), "frame").to_owned()
    }

    /// Waits until the shore has stored this much of an unfinished frame.
    #[track_caller]
    pub fn await_partial(&self, bytes: u64) {
        let is_enough = |path: &PathBuf| fs::metadata(path).is_ok_and(|it| it.len() >= bytes);
        wait_until(&format!("{bytes} bytes of a frame"), || {
            let partials = entries(&self.path("shore/state/ships/ship/partial"));
            partials.iter().any(is_enough)
        });
    }

    /// The names of the exact files that are ashore.
    pub fn inbox(&self) -> Vec<String> {
        let files = entries(&self.path("shore/inbox/ship"));
        files.iter().map(|path| file_name(path)).collect()
    }

    /// `None` while the daemon cannot be asked.
    pub fn status(&self, side: &str) -> Option<Value> {
        let ran = self.run(&format!("status --json --config {side}.toml"));
        serde_json::from_str(&ran.out).ok()
    }

    /// Waits until the value at a JSON pointer in a daemon's status is this one.
    #[track_caller]
    pub fn await_status(&self, side: &str, pointer: &str, expected: impl Into<Value>) -> Value {
        let expected = expected.into();
        wait_for(&format!("{pointer} to be {expected}"), || {
            self.status(side)
                .filter(|status| status.pointer(pointer) == Some(&expected))
        })
    }

    /// Waits for an alarm of this kind, and returns its message.
    #[track_caller]
    pub fn await_alarm(&self, side: &str, kind: &str) -> String {
        wait_for(&format!("the alarm {kind}"), || {
            let status = self.status(side)?;
            let alarm = status["alarms"]
                .as_array()?
                .iter()
                .find(|alarm| alarm["kind"] == kind)?;
            Some(alarm["message"].as_str()?.to_owned())
        })
    }

    /// The kinds of the alarms that a daemon has now, or none if it cannot be asked.
    pub fn alarms(&self, side: &str) -> Vec<String> {
        let status = self.status(side).unwrap_or_default();
        let alarms = status["alarms"].as_array().into_iter().flatten();
        alarms
            .map(|alarm| alarm["kind"].as_str().unwrap().to_owned())
            .collect()
    }

    /// Waits until the daemon has no alarm and no error, and its `status` exits with 0.
    #[track_caller]
    pub fn await_all_well(&self, side: &str) {
        let status = self.await_status(side, "/alarms", Value::Array(Vec::new()));
        assert_eq!(status["last_error"], Value::Null);
        self.run(&format!("status --config {side}.toml")).ok();
    }

    /// Waits until `uflink files` gives a file this `more`, and returns its row.
    #[track_caller]
    pub fn await_listed(&self, name: &str, more: &str) -> Value {
        wait_for(&format!("{name} to be listed as {more}"), || {
            let listing = self.run("files ship --json --config shore.toml").json();
            let mut rows = listing["files"].as_array()?.iter();
            rows.find(|row| row["name"] == name && row["more"] == more)
                .cloned()
        })
    }

    /// Waits until no request is open, and returns the last one for this subject.
    #[track_caller]
    pub fn await_request(&self, subject: &str) -> Value {
        self.await_status("shore", "/peers/0/open_requests", 0);
        wait_for(&format!("the request for {subject} to end"), || {
            let listing = self.run("files ship --json --config shore.toml").json();
            let mut rows = listing["requests"].as_array()?.iter();
            let last = rows.rfind(|row| row["subject"].as_str().unwrap().starts_with(subject));
            last.filter(|row| row["state"] != "open").cloned()
        })
    }

    pub fn outbox(&self, below: &str) -> PathBuf {
        self.path("ship/outbox").join(below)
    }

    #[track_caller]
    pub fn await_queue(&self, files: u64) {
        self.await_status("ship", "/peers/0/queue_files", files);
    }
}

/// The whole response, headers included.
pub fn http_get(address: SocketAddr, path: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
    let mut response = Vec::new();
    stream.read_to_end(&mut response).unwrap();
    String::from_utf8_lossy(&response).into_owned()
}

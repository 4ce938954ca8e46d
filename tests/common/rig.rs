//! A pair written by `uflink init`, joined through the proxy.

use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::daemon::{Daemon, field};
use super::proxy::Proxy;
use super::{Ran, entries, program, uflink, wait_for};

pub struct Rig {
    pub proxy: Proxy,
    folder: tempfile::TempDir,
}

impl Rig {
    pub fn new() -> Self {
        let (proxy, folder) = (Proxy::start(), tempfile::tempdir().unwrap());
        uflink(
            folder.path(),
            &format!(
                "init . --listen 127.0.0.1:0 --connect {} --http 127.0.0.1:0",
                proxy.address
            ),
        )
        .ok();
        Self { proxy, folder }
    }

    /// With these lines added to the ship's settings, and both daemons connected.
    pub fn running(ship_settings: &str) -> (Self, Daemon, Daemon) {
        let rig = Self::new();
        rig.append("ship.toml", ship_settings);
        let (shore, ship) = (rig.shore(), rig.ship());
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
        Daemon::start(program(self.folder.path()).args([command, "--config", settings]))
    }

    pub fn ship(&self) -> Daemon {
        self.start("send", "ship.toml")
    }

    pub fn shore(&self) -> Daemon {
        let shore = self.start("receive", "shore.toml");
        let address = shore.address("listening for ships");
        self.proxy
            .set(|conditions| conditions.upstream = Some(address));
        shore
    }

    /// Writes NAME.toml for another ship that connects to `address`, and enrols it ashore.
    pub fn add_ship(&self, name: &str, address: SocketAddr) {
        let key = self.run(&format!("keygen {name}.key")).ok();
        let settings = self
            .text("ship.toml")
            .replace("\"ship/", &format!("\"{name}/"))
            .replace("ship.key", &format!("{name}.key"));
        fs::write(
            self.path(format!("{name}.toml")),
            settings.replace(&self.proxy.address.to_string(), &address.to_string()),
        )
        .unwrap();
        fs::create_dir_all(self.path(name).join("outbox")).unwrap();
        self.edit(
            "shore.toml",
            "ships = [",
            &format!(
                "ships = [\n  {{ name = \"{name}\", fingerprints = [\"{}\"] }},",
                key.trim()
            ),
        );
    }

    /// Renames a finished file into the outbox.
    pub fn put(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        self.put_on("ship", name, bytes);
    }

    pub fn put_on(&self, ship: &str, name: impl AsRef<Path>, bytes: &[u8]) {
        fs::write(self.path("incoming"), bytes).unwrap();
        fs::rename(
            self.path("incoming"),
            self.path(ship).join("outbox").join(name),
        )
        .unwrap();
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

    pub fn inbox(&self) -> Vec<String> {
        entries(&self.path("shore/inbox/ship"))
            .iter()
            .map(|path| path.file_name().unwrap().to_string_lossy().into_owned())
            .collect()
    }

    /// Waits until the value at a JSON pointer in a daemon's status is this one.
    #[track_caller]
    pub fn await_status(&self, side: &str, pointer: &str, expected: impl Into<Value>) -> Value {
        let expected = expected.into();
        wait_for(&format!("{pointer} to be {expected}"), || {
            let status: Value =
                serde_json::from_str(&self.run(&format!("status --json --config {side}.toml")).out)
                    .ok()?;
            (status.pointer(pointer) == Some(&expected)).then_some(status)
        })
    }

    #[track_caller]
    pub fn await_queue(&self, files: u64) {
        self.await_status("ship", "/peers/0/queue_files", files);
    }
}

/// The whole response, headers included.
pub fn http_get(address: SocketAddr, path: &str) -> String {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), Vec::new());
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_end(&mut response).unwrap();
    String::from_utf8_lossy(&response).into_owned()
}

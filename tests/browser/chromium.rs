//! Headless Chromium, driven over its DevTools pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::common::wait_until;

/// Chromium reads commands from descriptor 3, and answers on 4.
const LAUNCH: &str = "exec chromium \"$@\" 3<&0 4>&1 </dev/null >/dev/null 2>&1";
const FLAGS: [&str; 9] = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

#[derive(Clone, Copy)]
pub struct Screen {
    pub width: u64,
    pub height: u64,
}

pub struct Chromium {
    process: Child,
    commands: ChildStdin,
    answers: BufReader<ChildStdout>,
    /// Of its one tab.
    session: Value,
    _profile: tempfile::TempDir,
}

impl Chromium {
    pub fn is_installed() -> bool {
        Command::new("chromium").arg("--version").output().is_ok()
    }

    pub fn start() -> Self {
        let profile = tempfile::tempdir().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", LAUNCH, "sh"]).args(FLAGS);
        command.arg(format!("--user-data-dir={}", profile.path().display()));
        // Chromium refuses to run as root with its sandbox.
        if rustix::process::geteuid().is_root() {
            command.arg("--no-sandbox");
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let mut browser = Self {
            commands: process.stdin.take().unwrap(),
            answers: BufReader::new(process.stdout.take().unwrap()),
            process,
            session: Value::Null,
            _profile: profile,
        };

        let tab = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": tab["targetId"], "flatten": true });
        browser.session = browser.call("Target.attachToTarget", attach)["sessionId"].clone();
        browser
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        let mut command = json!({ "id": 1, "method": method, "params": parameters });
        if !self.session.is_null() {
            command["sessionId"] = self.session.clone();
        }
        self.commands
            .write_all(format!("{command}\0").as_bytes())
            .unwrap();
        loop {
            let mut message = Vec::new();
            self.answers.read_until(0, &mut message).unwrap();
            assert_eq!(message.pop(), Some(0), "Chromium has ended");
            let message: Value = serde_json::from_slice(&message).unwrap();
            // Events have no id.
            if message["id"] == 1 {
                return message["result"].clone();
            }
        }
    }

    /// Returns when the page and its pictures have loaded.
    pub fn open(&mut self, url: &str, screen: Screen) {
        let metrics = json!({
            "width": screen.width,
            "height": screen.height,
            "deviceScaleFactor": 1,
            "mobile": false,
        });
        self.call("Emulation.setDeviceMetricsOverride", metrics);
        self.call("Page.navigate", json!({ "url": url }));
        self.await_page(url);
    }

    pub fn await_page(&mut self, url: &str) {
        let loaded = "document.readyState == 'complete' && location.href";
        wait_until(url, || self.evaluate(loaded) == url);
    }

    pub fn evaluate(&mut self, script: &str) -> Value {
        let parameters = json!({ "expression": script, "returnByValue": true });
        self.call("Runtime.evaluate", parameters)["result"]["value"].clone()
    }

    /// What a script gives for each element that matches, which it knows as `it`.
    pub fn each(&mut self, selector: &str, script: &str) -> Vec<Value> {
        let all = format!("[...document.querySelectorAll({selector:?})].map(it => {script})");
        self.evaluate(&all).as_array().unwrap().clone()
    }

    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let texts = self.each(selector, "it.textContent.trim()");
        texts
            .iter()
            .map(|text| text.as_str().unwrap().to_owned())
            .collect()
    }

    pub fn page_size(&mut self) -> Screen {
        let mut side = |name: &str| {
            let script = format!("document.documentElement.scroll{name}");
            self.evaluate(&script).as_u64().unwrap()
        };
        Screen {
            width: side("Width"),
            height: side("Height"),
        }
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

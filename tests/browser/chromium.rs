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

pub const LAPTOP: Screen = Screen {
    width: 1280,
    height: 800,
};
pub const PHONE: Screen = Screen {
    width: 390,
    height: 844,
};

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

    /// As over a slow link.
    pub fn throttle(&mut self, bytes_a_second: u64) {
        self.call("Network.enable", json!({}));
        let conditions = json!({
            "offline": false,
            "latency": 300,
            "downloadThroughput": bytes_a_second,
            "uploadThroughput": bytes_a_second,
        });
        self.call("Network.emulateNetworkConditions", conditions);
    }

    pub fn disable_scripts(&mut self) {
        self.call(
            "Emulation.setScriptExecutionDisabled",
            json!({ "value": true }),
        );
    }

    fn middle_of(&mut self, selector: &str) -> Value {
        let script = "{ it.scrollIntoView({ block: 'center' }); const box = it.getBoundingClientRect(); \
            return { x: box.x + box.width / 2, y: box.y + box.height / 2 } }";
        self.each(selector, script).remove(0)
    }

    pub fn click(&mut self, selector: &str) {
        let mut event = self.middle_of(selector);
        event["button"] = "left".into();
        event["clickCount"] = 1.into();
        for kind in ["mousePressed", "mouseReleased"] {
            event["type"] = kind.into();
            self.call("Input.dispatchMouseEvent", event.clone());
        }
    }

    pub fn tap(&mut self, selector: &str) {
        self.call(
            "Emulation.setTouchEmulationEnabled",
            json!({ "enabled": true }),
        );
        let point = self.middle_of(selector);
        for (kind, points) in [("touchStart", json!([point])), ("touchEnd", json!([]))] {
            self.call(
                "Input.dispatchTouchEvent",
                json!({ "type": kind, "touchPoints": points }),
            );
        }
    }

    pub fn press(&mut self, key: &str) {
        for kind in ["keyDown", "keyUp"] {
            self.call(
                "Input.dispatchKeyEvent",
                json!({ "type": kind, "key": key }),
            );
        }
    }

    /// Has the page fetch itself anew, as it does when the network returns.
    pub fn refresh(&mut self) {
        self.evaluate("dispatchEvent(new Event('online'))");
    }

    #[track_caller]
    pub fn await_text(&mut self, selector: &str, words: &str) {
        wait_until(words, || self.texts(selector).concat().contains(words));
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

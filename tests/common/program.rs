//! Running the `uflink` program.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The exit code of a Rust program that panicked.
const PANICKED: i32 = 101;

/// One build of the program.
#[derive(Clone)]
pub struct Build(PathBuf);

impl Build {
    /// Cargo's build of this checkout, unless `UFLINK_PROGRAM` names another, such as a package's.
    pub fn current() -> Self {
        match std::env::var_os("UFLINK_PROGRAM") {
            // Each test starts it from a folder of its own.
            Some(path) => Self(std::path::absolute(path).unwrap()),
            None => Self(env!("CARGO_BIN_EXE_uflink").into()),
        }
    }

    /// The earlier release that `tests/with-release.sh` built.
    pub fn released() -> Self {
        let path = std::env::var_os("UFLINK_RELEASE");
        Self(path.expect("run this through tests/with-release.sh").into())
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// For a user who cannot reach the build folder.
    pub fn copied_to(&self, path: &Path) -> Self {
        // By another process, since a child forked while this one wrote it would keep it busy.
        let copied = Command::new("cp").arg(&self.0).arg(path).status();
        assert!(copied.unwrap().success());
        Self(path.to_owned())
    }

    pub fn command(&self, folder: &Path) -> Command {
        let mut command = Command::new(&self.0);
        command.current_dir(folder);
        command.env_remove("UFLINK_LOG");
        command.env_remove("UFLINK_LOG_FORMAT");
        command
    }

    pub fn run(
        &self,
        folder: &Path,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Ran {
        let output = self.command(folder).args(arguments).output().unwrap();
        Ran {
            code: output.status.code(),
            out: String::from_utf8_lossy(&output.stdout).into_owned(),
            err: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

/// Runs this build in `folder`, with arguments split at spaces.
pub fn uflink(folder: &Path, arguments: &str) -> Ran {
    Build::current().run(folder, arguments.split(' '))
}

pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn fails_with(self, words: &str) {
        let failed_cleanly = !matches!(self.code, None | Some(0 | PANICKED));
        assert!(failed_cleanly, "exit code {:?}: {}", self.code, self.err);
        assert!(
            self.err.contains(words),
            "{words:?} is not in: {}",
            self.err
        );
    }
}

/// The frame that `compress --reduce` makes of a volume, and the file that it holds.
#[track_caller]
pub fn reduce_to(layer: &str, volume: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in.uf"), volume).unwrap();
    uflink(
        folder.path(),
        &format!("compress in.uf -o frame --reduce {layer}"),
    )
    .ok();
    let frame = std::fs::read(folder.path().join("frame")).unwrap();
    let file = uflink::decompress(&frame, None, &Default::default()).unwrap();
    (frame, file)
}

/// A volume's layer, as `decompress --layer-format cfradial` writes it.
#[track_caller]
pub fn cfradial_layer(layer: &str, volume: &[u8]) -> Vec<u8> {
    frame_as_cfradial(&reduce_to(layer, volume).0)
}

#[track_caller]
pub fn frame_as_cfradial(frame: &[u8]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("frame"), frame).unwrap();
    uflink(
        folder.path(),
        "decompress frame -o out --layer-format cfradial",
    )
    .ok();
    std::fs::read(folder.path().join("out")).unwrap()
}

/// Runs this build on a file, which `arguments` call `in`.
pub fn uflink_on(file: &[u8], arguments: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in"), file).unwrap();
    uflink(folder.path(), arguments)
}

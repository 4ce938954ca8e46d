//! Test keys that `openssl genpkey` made. They guard nothing.

use std::fs;
use std::path::PathBuf;

use super::in_repository;
use super::program::Build;
use super::rig::Rig;

#[derive(Clone, Copy)]
pub struct Key {
    file: &'static str,
    /// As release 1.0.0 prints it.
    fingerprint: &'static str,
}

pub const ED25519: Key = Key {
    file: "ed25519.key",
    fingerprint: "sha256:0873048cf776994a0cb4fb7c310c4c84587ce40b0421859a791dab2ae666972d",
};
const P256: Key = Key {
    file: "p-256.key",
    fingerprint: "sha256:1f621f9b2226a8be26516a5afdd55078401f824eb2188f72212dd27bab621526",
};
const P384: Key = Key {
    file: "p-384.key",
    fingerprint: "sha256:a3f29efc47fb98dbdf6ae9a6b2866883fdf91a984581e60f70ef0cf272ecea2d",
};
const P521: Key = Key {
    file: "p-521.key",
    fingerprint: "sha256:f6e76268470fd6d25495d7e812ed5a2d903fc29110e93600e9cefdac19638816",
};
const RSA: Key = Key {
    file: "rsa-2048.key",
    fingerprint: "sha256:2a3cf222f7bf305e726387308e79c85efd4d724881de17e0c38a1090320b1181",
};
/// Only release 1.0.0 can sign with it.
pub const LONG_RSA: Key = Key {
    file: "rsa-6144.key",
    fingerprint: "sha256:ee9d6da40b3c8f681605010453c116162d5917a8f182b2decffc14713a759c6b",
};

impl Key {
    pub fn path(self) -> PathBuf {
        in_repository("tests/fixtures/keys").join(self.file)
    }
}

/// A ship's key and a shore's. Each kind is on each side once.
pub fn pairs() -> [(Key, Key); 5] {
    [
        (ED25519, P256),
        (P256, P384),
        (P384, P521),
        (P521, RSA),
        (RSA, ED25519),
    ]
}

pub fn assert_a_file_crosses(ship: (&Build, Key), shore: (&Build, Key)) {
    let (ship_build, ship_key) = ship;
    let (shore_build, shore_key) = shore;
    let rig = Rig::written_by(ship_build);
    install(&rig, ship_key, "ship.key", "shore.toml");
    install(&rig, shore_key, "shore.key", "ship.toml");
    let _shore = rig.shore_from(shore_build);
    let ship = rig.ship_from(ship_build);

    rig.deliver(&ship, "a.txt", b"signed for");
}

fn install(rig: &Rig, key: Key, own_file: &str, peers_settings: &str) {
    rig.edit(peers_settings, &rig.fingerprint(own_file), key.fingerprint);
    fs::write(rig.path(own_file), fs::read(key.path()).unwrap()).unwrap();
}

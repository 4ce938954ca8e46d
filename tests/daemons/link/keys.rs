//! Keys that uflink did not make.

use std::fs;

use crate::common::keys;
use crate::common::program::Build;
use crate::common::rig::Rig;

#[test]
fn each_listed_kind_works_on_either_side_with_its_old_fingerprint() {
    let build = Build::current();
    for (ship_key, shore_key) in keys::pairs() {
        keys::assert_a_file_crosses((&build, ship_key), (&build, shore_key));
    }
}

#[test]
fn another_kind_is_refused_with_the_list() {
    let rig = Rig::new();
    fs::copy(keys::LONG_RSA.path(), rig.path("long.key")).unwrap();

    rig.run("keygen --show long.key")
        .fails_with("RSA of 2,048, 3,072 or 4,096 bits");
}

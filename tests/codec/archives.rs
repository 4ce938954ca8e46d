//! `compress` and `decompress` on several files or a folder.

use std::fs;
use std::path::Path;

use crate::common::{files_below, gzip, in_repository, uf, uflink, volume};

/// Each file's path below the folder, and its content.
fn tree(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let entry = |path: std::path::PathBuf| {
        let name = path.strip_prefix(folder).unwrap().display().to_string();
        (name, fs::read(&path).unwrap())
    };
    files_below(folder).into_iter().map(entry).collect()
}

fn cruise() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let cruise = folder.path().join("cruise");
    fs::create_dir_all(cruise.join("day 2")).unwrap();
    fs::write(cruise.join("a.uf"), uf::scanned_at(&volume(0), 65)).unwrap();
    fs::write(cruise.join("day 2/a.uf"), volume(1)).unwrap();
    fs::write(cruise.join(".notes"), "calm").unwrap();
    folder
}

#[test]
fn a_folder_comes_back_with_its_names_and_times() {
    let folder = cruise();
    let here = folder.path();
    let written = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_000_000);
    fs::File::open(here.join("cruise/a.uf"))
        .unwrap()
        .set_modified(written)
        .unwrap();

    let compressed = uflink(here, "compress cruise -o archive --verify");
    assert!(
        compressed.err.starts_with("total: 3 of 3 files"),
        "{}",
        compressed.err
    );
    fs::rename(
        here.join("archive/a.uf.uflink"),
        here.join("archive/renamed"),
    )
    .unwrap();
    uflink(here, "decompress archive -o back").ok();

    assert!(tree(&here.join("back")) == tree(&here.join("cruise")));
    assert_eq!(
        fs::metadata(here.join("back/a.uf"))
            .unwrap()
            .modified()
            .unwrap(),
        written
    );
    let frame = uflink(here, "inspect archive/renamed --json").json();
    assert_eq!(
        [&frame["name"], &frame["scan_time"]],
        ["a.uf", "2008-06-01T01:05:00Z"]
    );
}

#[test]
fn a_bad_file_is_named_and_the_others_are_done() {
    let folder = cruise();
    let here = folder.path();

    uflink(
        here,
        "compress cruise/absent cruise/a.uf cruise/.notes -o archive",
    )
    .fails_with("1 of 3 files failed");
    fs::write(here.join("archive/.notes.uflink"), "UFLK, cut short").unwrap();
    uflink(here, "decompress archive -o back")
        .fails_with("cannot decompress archive/.notes.uflink");

    assert!(
        tree(&here.join("back"))
            == [(
                "a.uf".to_owned(),
                fs::read(here.join("cruise/a.uf")).unwrap()
            )]
    );
}

#[test]
fn two_files_of_one_name_never_replace_each_other() {
    let folder = cruise();
    let here = folder.path();
    fs::write(here.join("cruise/a.uf.gz"), gzip(&volume(2))).unwrap();
    uflink(here, "compress cruise -o cruise/archive").ok();

    // A second run finds its work done, and leaves its own frames alone.
    assert!(
        uflink(here, "compress cruise -o cruise/archive")
            .err
            .contains("4 of 4 files")
    );
    uflink(here, "decompress cruise/archive -o back").fails_with("back/a.uf exists and differs");
}

#[test]
fn a_label_cannot_lead_out_of_the_output_folder() {
    let folder = tempfile::tempdir().unwrap();
    let frame = fs::read(in_repository("tests/fixtures/v3/stored.frame")).unwrap();
    let label = uflink_radar::codec::Label {
        name: b"../outside".to_vec(),
        scan_time: None,
        modified: Some(i64::MAX),
    };
    fs::write(folder.path().join("own.uflink"), label.put_on(&frame)).unwrap();

    uflink(folder.path(), "decompress own.uflink -o back/").ok();

    let names = Vec::from_iter(tree(folder.path()).into_iter().map(|(name, _)| name));
    assert_eq!(names, ["back/own", "own.uflink"]);
}

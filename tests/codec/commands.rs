//! The file commands, as a script would use them.

use std::fs;

use crate::common::{bzip2, gzip, uflink, volume};
use crate::folder_with_volumes;

#[test]
fn the_demo_shows_deltas_and_a_resync() {
    let folder = folder_with_volumes();
    for (arguments, expected) in [
        ("demo", &["intra", "delta", "intra", "delta", "delta"][..]),
        ("demo .", &["intra", "delta", "intra"]),
    ] {
        let report = uflink(folder.path(), arguments).ok();
        let kinds: Vec<&str> = report
            .lines()
            .filter(|line| line.contains(":1"))
            .map(|line| line.split_whitespace().nth(1).unwrap())
            .collect();
        assert_eq!(kinds, expected);
        assert_eq!(report.contains("synthetic"), arguments == "demo");
    }
}

#[test]
fn a_missing_or_wrong_reference_or_a_damaged_frame_is_named_and_leaves_no_output() {
    let folder = folder_with_volumes();
    let (here, needed) = (folder.path(), uflink::Hash::of(&volume(0)).to_string());
    uflink(here, "compress b.uf -o frame --reference a.uf --verify").ok();
    uflink(here, "decompress frame -o out").fails_with(&format!(
        "reference is missing; it needs the file whose BLAKE3 hash is {needed}"
    ));
    uflink(here, "decompress frame -o out --reference b.uf").fails_with(&format!(
        "wrong reference: the frame needs the file whose BLAKE3 hash is {needed}"
    ));
    fs::write(
        here.join("cut"),
        &fs::read(here.join("frame")).unwrap()[..500],
    )
    .unwrap();
    uflink(here, "decompress cut -o out --reference a.uf").fails_with("damaged");
    uflink(here, "decompress a.uf -o out").fails_with("not a uflink frame");
    assert!(!here.join("out").exists());
    uflink(here, "decompress frame -o out --reference a.uf").ok();
    assert!(fs::read(here.join("out")).unwrap() == volume(1));
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = folder_with_volumes();
    uflink(folder.path(), "compress a.uf -o ./a.uf").fails_with("also an input");
    uflink(folder.path(), "compress b.uf -r a.uf -o a.uf").fails_with("also an input");
    assert!(fs::read(folder.path().join("a.uf")).unwrap() == volume(0));
}

#[test]
fn a_wrapped_volume_is_unwrapped_whatever_its_name_unless_the_wrapper_is_kept() {
    let (folder, plain) = (folder_with_volumes(), volume(0));
    let (here, halves) = (folder.path(), plain.split_at(9999));
    for wrapped in [
        gzip(&plain),
        bzip2(&plain),
        [gzip(halves.0), gzip(halves.1)].concat(),
        [bzip2(halves.0), bzip2(halves.1)].concat(),
    ] {
        fs::write(here.join("wrapped.bz2"), &wrapped).unwrap();
        for (flag, expected) in [("", &plain), (" --keep-wrapper", &wrapped)] {
            assert_eq!(
                uflink(here, &format!("compress wrapped.bz2 -o frame{flag}"))
                    .err
                    .contains("is wrapped"),
                flag.is_empty()
            );
            uflink(here, "decompress frame -o out").ok();
            assert!(fs::read(here.join("out")).unwrap() == *expected);
        }
        uflink(here, "compress wrapped.bz2 -o frame --max-file-size 50kB").fails_with("limit");
    }
}

#[test]
fn inspect_describes_volumes_and_frames() {
    let folder = folder_with_volumes();
    let described = uflink(folder.path(), "inspect b.uf --json --png picture.png").json();
    let facts = [
        "/type",
        "/radar",
        "/time",
        "/form/marker_bytes",
        "/sweeps/1/rays",
        "/fields/2/name",
        "/position/longitude",
    ];
    assert_eq!(
        facts
            .map(|fact| described.pointer(fact).unwrap().to_string())
            .join(" "),
        r#""volume" "SYNTH48E" "2026-02-01T00:05:00Z" 4 60 "VE" -158.5"#
    );
    assert!(
        fs::read(folder.path().join("picture.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );

    uflink(
        folder.path(),
        "compress b.uf -o frame --reference a.uf --effort fast",
    )
    .ok();
    let frame = uflink(folder.path(), "inspect frame --json").json();
    assert_eq!(
        [&frame["kind"], &frame["method"], &frame["reference"]],
        ["delta", "fast", &uflink::Hash::of(&volume(0)).to_string()]
    );
    let parts = frame["fields"]
        .as_array()
        .unwrap()
        .iter()
        .map(|field| &field["bytes"])
        .chain(["header_bytes", "vector_bytes", "other_bytes"].map(|part| &frame[part]));
    assert_eq!(
        parts.map(|bytes| bytes.as_u64().unwrap()).sum::<u64>(),
        fs::metadata(folder.path().join("frame")).unwrap().len()
    );
}

#[test]
fn bench_lists_every_method_and_says_which_do_not_apply() {
    let folder = folder_with_volumes();
    let results = uflink(folder.path(), "bench . --json").json()["results"].take();
    let methods: Vec<&str> = results
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["method"].as_str().unwrap())
        .collect();
    assert_eq!(
        methods,
        [
            "best",
            "fast",
            "bzip2",
            "pan",
            "lp-rlm",
            "rle",
            "rle-blocks",
            "lzw-huffman"
        ]
    );
    uflink(folder.path(), "compress b.uf -o frame -r a.uf").ok();
    assert_eq!(
        results[0]["bytes"],
        fs::metadata(folder.path().join("frame")).unwrap().len()
    );
    assert!(
        uflink(folder.path(), "bench frame --method pan")
            .ok()
            .contains("applies only to UF volumes and grids")
    );
    uflink(folder.path(), "compress frame -o again --method pan")
        .fails_with("applies only to UF volumes");
}

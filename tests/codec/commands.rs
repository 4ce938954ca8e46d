//! The file commands, as a script would use them.

use std::fs;

use crate::common::{bzip2, gzip, uf, uflink, volume};
use crate::folder_with_volumes;

/// The `frame` column of the demo's table.
fn frame_kinds(report: &str) -> Vec<&str> {
    let rows = report.lines().filter(|line| line.contains(":1"));
    rows.map(|row| row.split_whitespace().nth(1).unwrap())
        .collect()
}

#[test]
fn the_demo_shows_deltas_and_a_resync_and_says_when_its_data_are_synthetic() {
    let folder = folder_with_volumes();

    let made_up = uflink(folder.path(), "demo").ok();
    assert_eq!(
        frame_kinds(&made_up),
        ["intra", "delta", "intra", "delta", "delta"]
    );
    assert!(made_up.contains("synthetic"));

    let own = uflink(folder.path(), "demo .").ok();
    assert_eq!(frame_kinds(&own), ["intra", "delta", "intra"]);
    assert!(!own.contains("synthetic"));
}

#[test]
fn a_missing_or_wrong_reference_or_a_damaged_frame_is_named_and_leaves_no_output() {
    let folder = folder_with_volumes();
    let here = folder.path();
    uflink(here, "compress b.uf -o frame --reference a.uf --verify").ok();
    let frame = fs::read(here.join("frame")).unwrap();
    fs::write(here.join("cut"), &frame[..500]).unwrap();

    let needs = format!(
        "needs the file whose BLAKE3 hash is {}",
        uflink::Hash::of(&volume(0))
    );
    uflink(here, "decompress frame -o out")
        .fails_with(&format!("reference is missing; it {needs}"));
    uflink(here, "decompress frame -o out --reference b.uf")
        .fails_with(&format!("wrong reference: the frame {needs}"));
    uflink(here, "decompress cut -o out --reference a.uf").fails_with("damaged");
    uflink(here, "decompress a.uf -o out").fails_with("not a uflink frame");
    assert!(!here.join("out").try_exists().unwrap());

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
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    let decompressed = || {
        uflink(here, "decompress frame -o out").ok();
        fs::read(here.join("out")).unwrap()
    };
    let plain = volume(0);
    let (front, back) = plain.split_at(9999);
    let two_gzip_streams = [gzip(front), gzip(back)].concat();
    let two_bzip2_streams = [bzip2(front), bzip2(back)].concat();

    for wrapped in [
        gzip(&plain),
        bzip2(&plain),
        two_gzip_streams,
        two_bzip2_streams,
    ] {
        fs::write(here.join("wrapped.bz2"), &wrapped).unwrap();

        let unwrapping = uflink(here, "compress wrapped.bz2 -o frame");
        assert!(unwrapping.err.contains("is wrapped"));
        assert!(decompressed() == plain);

        let keeping = uflink(here, "compress wrapped.bz2 -o frame --keep-wrapper");
        assert!(!keeping.err.contains("is wrapped"));
        assert!(decompressed() == wrapped);

        uflink(here, "compress wrapped.bz2 -o frame --max-file-size 50kB").fails_with("limit");
    }
}

#[test]
fn inspect_describes_and_draws_a_volume() {
    let folder = folder_with_volumes();
    let volume = uflink(folder.path(), "inspect b.uf --json --png picture.png").json();
    assert_eq!(volume["type"], "volume");
    assert_eq!(volume["radar"], "SYNTH48E");
    assert_eq!(volume["time"], "2026-02-01T00:05:00Z");
    assert_eq!(volume["form"]["marker_bytes"], 4);
    assert_eq!(volume["sweeps"][1]["rays"], 60);
    assert_eq!(volume["fields"][2]["name"], "VE");
    assert_eq!(volume["position"]["longitude"], -158.5);
    let picture = fs::read(folder.path().join("picture.png")).unwrap();
    assert!(picture.starts_with(b"\x89PNG"));
}

#[test]
fn an_rhi_is_drawn_as_a_wedge_that_rises_across_the_picture() {
    /// The palette's first colour of echo.
    const ECHO: u8 = 6;
    let folder = tempfile::tempdir().unwrap();
    let all_echo = uf::with_fields_edited(&volume(0), |_, field| field.gates.fill(3000));
    fs::write(folder.path().join("rhi.uf"), uf::as_rhi(&all_echo)).unwrap();

    uflink(folder.path(), "inspect rhi.uf --png rhi.png").ok();

    let (pixels, width) = pixels_and_width(&folder.path().join("rhi.png"));
    let height_at = |x: usize| pixels.chunks(width).filter(|row| row[x] >= ECHO).count();
    let heights = [60, 100, 480].map(height_at);
    assert!(0 < heights[0] && heights[0] < heights[1], "{heights:?}");
    assert!(heights[2] > 100, "{heights:?}");
}

#[test]
fn range_rings_show_over_echo() {
    const LINE_OVER_ECHO: u8 = 5;
    let folder = tempfile::tempdir().unwrap();
    let all_echo = uf::with_fields_edited(&volume(0), |_, field| field.gates.fill(3000));
    fs::write(folder.path().join("in.uf"), all_echo).unwrap();

    uflink(folder.path(), "inspect in.uf --png out.png").ok();

    let (pixels, _) = pixels_and_width(&folder.path().join("out.png"));
    assert!(pixels.iter().filter(|&&it| it == LINE_OVER_ECHO).count() > 1000);
}

/// Each pixel is a place in the palette.
fn pixels_and_width(path: &std::path::Path) -> (Vec<u8>, usize) {
    let png = std::io::Cursor::new(fs::read(path).unwrap());
    let mut reader = png::Decoder::new(png).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    (pixels, width)
}

#[test]
fn inspect_says_where_a_frames_bytes_go() {
    let folder = folder_with_volumes();
    uflink(
        folder.path(),
        "compress b.uf -o frame --reference a.uf --effort fast",
    )
    .ok();
    let frame = uflink(folder.path(), "inspect frame --json").json();
    assert_eq!(frame["kind"], "delta");
    assert_eq!(frame["method"], "fast");
    assert_eq!(frame["reference"], uflink::Hash::of(&volume(0)).to_string());

    let count = |bytes: &serde_json::Value| bytes.as_u64().unwrap();
    let length = fs::metadata(folder.path().join("frame")).unwrap().len();
    let fields = frame["fields"].as_array().unwrap();
    let field_bytes: u64 = fields.iter().map(|field| count(&field["bytes"])).sum();
    let other_bytes = count(&frame["other_bytes"]);
    let parts = field_bytes + count(&frame["header_bytes"]) + count(&frame["vector_bytes"]);
    assert_eq!(parts + other_bytes, length);
    // `other_bytes` is whatever is left, so the sum alone would hold for any split.
    assert!(
        other_bytes < 200,
        "{other_bytes} bytes are not accounted for"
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
            "lzw-huffman",
            "stored"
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
            .contains("applies only to radar volumes and grids")
    );
    uflink(folder.path(), "compress frame -o again --method pan")
        .fails_with("applies only to radar volumes");
}

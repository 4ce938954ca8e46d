//! Real volumes, from the folder named by `UFLINK_CORPUS`. Skipped without it.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::program::Build;
use common::rig::Rig;
use common::{THE_SIX, bunzip2, entries, forms, layers, options, round_trip, summary, uf, uflink};
use libtest_mimic::{Arguments, Trial};
use uflink::{Method, Options, compress};

/// Their angles do not jitter, so a delta's headers cost next to nothing.
const STEADY: [&str; 3] = ["avesnes", "captains-flat", "helchteren"];
const MOST_STEADY_HEADER_BYTES: u64 = 1095;

fn main() {
    let corpus = std::env::var_os("UFLINK_CORPUS").map(PathBuf::from);
    let trial = |name: &str, test: fn(&Corpus)| {
        let folder = corpus.clone();
        let run = move || {
            test(&Corpus(folder.ok_or("UFLINK_CORPUS is not set")?));
            Ok(())
        };
        Trial::test(name, run).with_ignored_flag(corpus.is_none())
    };
    let trials = vec![
        trial("the_six_meet_their_sizes", sizes),
        trial("native_files_meet_their_sizes", native),
        trial(
            "motion_is_found_and_an_unrelated_reference_does_no_harm",
            motion,
        ),
        trial(
            "every_form_costs_about_as_much_as_its_clean_twin",
            every_form,
        ),
        trial(
            "assimilation_reaches_45_to_1_and_previews_cost_little",
            reduction,
        ),
        trial("alerts_are_a_quarter_of_their_decimal_text", alerts),
        trial("real_volumes_cross_the_link", link),
        trial("layers_keep_their_bounds_and_cost_little", layers_of),
        trial("the_ten_files_of_other_formats_meet_their_sizes", the_ten),
        trial("a_ships_files_meet_their_sizes", sea_pol),
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

struct Corpus(PathBuf);

impl Corpus {
    fn path(&self, sequence: &str, index: usize) -> PathBuf {
        entries(&self.0.join(sequence))
            .remove(index)
            .canonicalize()
            .unwrap()
    }

    fn volume(&self, sequence: &str, index: usize) -> Vec<u8> {
        bunzip2(&self.path(sequence, index))
    }

    /// The files are stored as `bzip2 -9`.
    fn share(&self, frame: &[u8], sequence: &str, index: usize) -> f64 {
        frame.len() as f64 / self.path(sequence, index).metadata().unwrap().len() as f64
    }
}

fn length(file: &[u8], reference: Option<&[u8]>) -> f64 {
    compress(file, reference, &Options::default())
        .unwrap()
        .len() as f64
}

fn sizes(corpus: &Corpus) {
    for (method, target) in [(Method::Best, 0.60), (Method::Fast, 0.72)] {
        let mut shares = Vec::new();
        for sequence in THE_SIX {
            let reference = corpus.volume(sequence, 0);
            let frame = round_trip(
                &corpus.volume(sequence, 1),
                Some(&reference),
                &options(method),
            );
            if STEADY.contains(&sequence) {
                assert!(summary(&frame).header_bytes < MOST_STEADY_HEADER_BYTES);
            }
            shares.push(corpus.share(&frame, sequence, 1));
        }
        let mean = shares
            .iter()
            .product::<f64>()
            .powf(1.0 / shares.len() as f64);
        assert!(mean <= target, "{method}: {shares:?}");
    }
}

/// They lie in `formats`, beside the corpus.
fn the_ten(corpus: &Corpus) {
    // Each one's bytes under `bzip2 -9`, and the most that its frame may take of those.
    const LIMITS: [(&str, f64, f64); 10] = [
        ("odim-avesnes", 49_340.0, 0.43),
        ("odim-captains-flat", 2_684_220.0, 0.44),
        ("odim-helchteren", 287_428.0, 0.63),
        ("odim-rost", 407_663.0, 0.62),
        ("iris-corozal", 1_733_387.0, 0.67),
        ("iris-surgavere", 2_570_803.0, 0.75),
        ("cfradial-khtx", 3_011_797.0, 0.34),
        ("cfradial-dow8", 1_569_200.0, 0.69),
        ("cfradial-monte-lema", 1_236_076.0, 0.24),
        ("cfradial-dow8-trimmed", 483_579.0, 0.78),
    ];
    for (name, bzip2_bytes, most) in LIMITS {
        let paths = entries(&corpus.0.join("../formats").join(name));
        let mut files: Vec<Vec<u8>> = paths.iter().map(|it| fs::read(it).unwrap()).collect();
        let file = files.pop().expect("a file in each folder of `formats`");
        let reference = files.pop();

        let frame = round_trip(&file, reference.as_deref(), &Options::default());

        let share = frame.len() as f64 / bzip2_bytes;
        assert!(share <= most, "{name}: {share}");
    }
}

/// They lie in `moving`, beside the corpus.
fn sea_pol(corpus: &Corpus) {
    let limits = [
        ("seapol", 590_000),
        ("seapol-cfradial2", 590_000),
        ("seapol-volume", 700_000),
    ];
    for (name, most_bytes) in limits {
        let path = entries(&corpus.0.join("../moving").join(name)).remove(0);

        let frame = round_trip(&fs::read(path).unwrap(), None, &Options::default());

        assert!(frame.len() <= most_bytes, "{name}: {}", frame.len());
    }
}

fn native(corpus: &Corpus) {
    // Two RHI scans, then two files of a single ray.
    for (index, target) in [0.8, 0.8, 1.0, 1.0].into_iter().enumerate() {
        let frame = round_trip(&corpus.volume("native", index), None, &Options::default());
        let share = corpus.share(&frame, "native", index);
        assert!(share <= target, "file {index}: {share}");
    }
}

fn motion(corpus: &Corpus) {
    for (sequence, unrelated) in [("avesnes", "helchteren"), ("clear-air", "huntsville")] {
        let file = corpus.volume(sequence, 0);
        let moved = uf::shifted(&file);
        let intra = length(&file, None);
        let delta = round_trip(&moved, Some(&file), &Options::default()).len() as f64;
        assert!(delta <= 0.1 * intra, "{sequence}: {delta} against {intra}");
        assert!(length(&file, Some(&file)) <= 1000.0);
        assert!(length(&file, Some(&corpus.volume(unrelated, 0))) <= 1.01 * intra);
    }
}

fn every_form(corpus: &Corpus) {
    let file = corpus.volume("avesnes", 1);
    let clean = length(&file, None);
    for (name, twin) in forms::twins(&file) {
        let limit = match name {
            // Each ray's length is then told twice, by its header and by its gates.
            "rays cut after their last echo" => 1.05,
            _ => 1.03,
        };
        let share = round_trip(&twin, None, &Options::default()).len() as f64 / clean;
        assert!(share <= limit, "{name}: {share}");
    }
}

fn reduction(corpus: &Corpus) {
    let folder = tempfile::tempdir().unwrap();
    for sequence in ["huntsville", "clear-air", "captains-flat", "helchteren"] {
        let file = corpus.volume(sequence, 1);
        fs::write(folder.path().join("in.uf"), &file).unwrap();
        uflink(
            folder.path(),
            "compress in.uf -o frame --reduce assimilation",
        )
        .ok();
        let frame = fs::read(folder.path().join("frame")).unwrap();
        let reduced = uflink::decompress(&frame, None, &Options::default()).unwrap();
        uf::assert_assimilated(&file, &reduced);
        assert!(file.len() >= 45 * frame.len(), "{sequence}");

        let with_preview = frame.len() as f64 + length(&file, Some(&reduced));
        let without = length(&file, Some(&corpus.volume(sequence, 0)));
        assert!(with_preview <= 1.15 * without, "{sequence}");
    }
}

fn alerts(corpus: &Corpus) {
    let mut shares = Vec::new();
    for sequence in ["huntsville", "captains-flat"] {
        let volume = corpus.path(sequence, 1);
        let lines = Build::current()
            .run(&corpus.0, [Path::new("alert"), &volume])
            .ok();
        for line in lines.lines() {
            let decoded = uflink(&corpus.0, &format!("alert --decode {line}")).json();
            let ring = decoded["features"][0]["geometry"]["coordinates"][0].clone();
            let corners: Vec<[f64; 2]> = serde_json::from_value(ring).unwrap();
            let decimal: Vec<String> = corners
                .iter()
                .map(|[east, north]| format!("{north:.2},{east:.2}"))
                .collect();
            shares.push(line.len() as f64 / decimal.join(" ").len() as f64);
        }
    }
    assert!(shares.len() > 10);
    let mean = shares.iter().sum::<f64>() / shares.len() as f64;
    assert!(mean <= 0.24, "{mean}");
}

fn link(corpus: &Corpus) {
    let (rig, ship, _shore) = Rig::running("");
    assert_eq!(
        rig.deliver(&ship, "0.uf", &corpus.volume("helchteren", 0)),
        "intra"
    );
    assert_eq!(
        rig.deliver(&ship, "1.uf", &corpus.volume("helchteren", 1)),
        "delta"
    );

    let status = rig.await_status("ship", "/peers/0/delivered", 2);
    let frame_bytes = status["peers"][0]["frame_bytes"].as_u64().unwrap();
    assert!(rig.proxy.bytes() * 100 <= frame_bytes * 102);
}

/// The smallest volume, one that is scanned from the top down, and one with split cuts.
fn layers_of(corpus: &Corpus) {
    let cases = [
        ("avesnes", b"VR", 1.11),
        ("helchteren", b"VR", 1.04),
        ("clear-air", b"VE", 1.05),
    ];
    for (sequence, velocity, most) in cases {
        // Under a budget no layer is skipped.
        let (rig, ship, _shore) = Rig::running("mode = 'progressive'\ndaily-budget = '100 GB'");
        let [first, second] = [0, 1].map(|index| corpus.volume(sequence, index));
        for (name, file) in [("0.uf", &first), ("1.uf", &second)] {
            rig.put(name, file);
            rig.expect(format!("ship/{name}"), file);
        }

        layers::assert_glance(&second, &rig.arrival("ship.glance/1.uf"));
        layers::assert_sketch(&second, &rig.arrival("ship.sketch/1.uf"), velocity);
        layers::assert_regular(&rig.arrival("ship.reduced/1.uf"));
        let frames = ship.await_deliveries(8, "bytes");
        let frames: Vec<usize> = frames[4..]
            .iter()
            .map(|bytes| bytes.parse().unwrap())
            .collect();
        assert!(frames[0] <= layers::MOST_GLANCE_BYTES, "{sequence}");
        let share = frames.iter().sum::<usize>() as f64 / length(&second, Some(&first));
        assert!(share <= most, "{sequence}: {share}");
    }
}

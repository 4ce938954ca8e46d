//! The results, as a table or as JSON.

use std::io;

use serde::Serialize;

use super::measure::Row;
use crate::cli::output::say;

const HEADING: &str =
    "sequence             method       files       bytes    ratio  of bzip2  compress  decompress";

/// One method's geometric mean over the sequences that it applies to.
#[derive(Serialize)]
struct Mean {
    method: &'static str,
    sequences: usize,
    share_of_bzip2: f64,
}

impl Mean {
    fn of(method: &'static str, rows: &[Row]) -> Option<Self> {
        let own = rows.iter().filter(|row| row.method == method);
        let logs: Vec<f64> = own
            .filter_map(|row| row.share_of_bzip2)
            .map(f64::ln)
            .collect();
        if logs.is_empty() {
            return None;
        }
        Some(Self {
            method,
            sequences: logs.len(),
            share_of_bzip2: (logs.iter().sum::<f64>() / logs.len() as f64).exp(),
        })
    }
}

pub(super) fn print(rows: &[Row], methods: &[&'static str], as_json: bool) -> io::Result<()> {
    let means: Vec<Mean> = methods
        .iter()
        .filter_map(|method| Mean::of(method, rows))
        .collect();
    if as_json {
        let report = serde_json::json!({ "results": rows, "geometric_means": means });
        return say!("{report:#}");
    }
    say!("{HEADING}")?;
    for row in rows {
        say!("{:<20} {:<12} {}", row.sequence, row.method, figures(row))?;
    }
    say!("")?;
    for mean in means {
        say!(
            "{:<20} {:<12} {:>36.3}",
            "geometric mean",
            mean.method,
            mean.share_of_bzip2
        )?;
    }
    say!("\nEvery frame was decoded and compared with its file.")
}

fn figures(row: &Row) -> String {
    let (Some(ratio), Some(share)) = (row.ratio, row.share_of_bzip2) else {
        return "applies only to radar volumes and grids".to_owned();
    };
    format!(
        "{:>5} {:>11} {ratio:>6.1}:1 {share:>9.3} {:>8.2}s {:>10.2}s",
        row.files, row.bytes, row.compress_seconds, row.decompress_seconds
    )
}

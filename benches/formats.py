#!/usr/bin/env python3
"""Sizes, times and memory on ODIM, CfRadial and IRIS RAW, beside bzip2 in the same run.

Usage: benches/formats.py FORMATS

FORMATS has a folder of files for each radar. A folder's last file is measured, with its first as
the reference if it has two. Build with `cargo build --release` first.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from codec import ROUNDS, UFLINK, print_row, run, size

COLUMNS = [
    "best size",
    "fast size",
    "best compress",
    "best decompress",
    "fast compress",
    "fast decompress",
    "unpacking",
    "packing",
    "memory",
]


def round_trip(file, method, reference):
    """Returns the frame's size, both times in seconds, and the higher peak of memory in MB."""
    against = ["-r", reference] if reference else []
    encoding = run(UFLINK, "compress", file, "-o", "frame", "--method", method, *against)
    decoding = run(UFLINK, "decompress", "frame", "-o", "rebuilt", *against)
    if Path("rebuilt").read_bytes() != file.read_bytes():
        sys.exit(f"{file} was altered")
    return size("frame"), encoding[0], decoding[0], max(encoding[1], decoding[1])


def measure(file, reference):
    bzip2_bytes = len(subprocess.check_output(["bzip2", "-9", "-c", file]))
    baseline, _ = run("bzip2", "-9", "-c", file)
    best_size, *best_times, memory = round_trip(file, "best", reference)
    fast_size, *fast_times, _ = round_trip(file, "fast", reference)
    # All of `lp-rlm`'s time counts as unpacking or packing, which overstates both. It takes no
    # reference, so one more `inspect`, which unpacks on one core, stands for that.
    _, unpacking, packing, _ = round_trip(file, "lp-rlm", None)
    of_reference = run(UFLINK, "inspect", reference)[0] if reference else 0
    summary = json.loads(subprocess.check_output([UFLINK, "inspect", "--json", file]))
    allowed_memory = 4 * summary["form"]["unpacked_bytes"] / 1e6 + 64
    return [
        best_size / bzip2_bytes,
        fast_size / bzip2_bytes,
        *(seconds / baseline for seconds in best_times + fast_times),
        (unpacking + of_reference) / best_times[0],
        (packing + of_reference) / best_times[1],
        memory / allowed_memory,
    ]


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folders = sorted(path for path in Path(sys.argv[1]).resolve().iterdir() if path.is_dir())
    print("| | " + " | ".join(COLUMNS) + " |")
    print("|---" * (len(COLUMNS) + 1) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for folder in folders:
            *earlier, file = sorted(folder.iterdir())
            rounds = [measure(file, earlier[0] if earlier else None) for _ in range(ROUNDS)]
            print_row(folder.name, [statistics.median(column) for column in zip(*rounds)])


if __name__ == "__main__":
    main()

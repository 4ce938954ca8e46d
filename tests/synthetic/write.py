"""Writes the synthetic files of tests/fixtures/formats. Needs h5py and netCDF4.

Usage: python3 tests/synthetic/write.py
"""

from pathlib import Path

import cases
import cfradial
import h5py
import iris
import numpy as np
import odim
import research
import weather

FIXTURES = Path(__file__).parent.parent / "fixtures/formats"
DEFLATED = {"compression": "gzip", "compression_opts": 6}


def path(name):
    (FIXTURES / name).parent.mkdir(parents=True, exist_ok=True)
    return FIXTURES / name


def write_usual(folder, volume):
    """One file of each format, as most writers make it."""
    chunks = (volume.rays, volume.gates)
    odim.write(path(f"{folder}/odim.h5"), volume, chunks=chunks, **DEFLATED)
    cfradial.write(path(f"{folder}/cfradial-4.nc"), volume, "NETCDF4", zlib=True, shuffle=False)
    cfradial.write(path(f"{folder}/cfradial-3.nc"), volume, "NETCDF3_CLASSIC")
    iris.write(path(f"{folder}/iris.raw"), volume)


def write_variants(volume):
    def of_odim(name, **options):
        odim.write(path(f"sound/odim-{name}.h5"), volume, **options)

    def of_cfradial(name, form, **options):
        cfradial.write(path(f"sound/cfradial-{name}.nc"), volume, form, **options)

    newest = {"libver": "latest", "userblock_size": 512}
    uneven = {"chunks": (25, 32), "compression": "gzip", "compression_opts": 9}
    of_odim("shuffled", dtype=">u2", gain=0.1, shuffle=True, fletcher32=True, **uneven)
    of_odim("newest", file=newest, **uneven)
    of_odim("growing", file=newest, maxshape=(None, volume.gates), **uneven)
    of_odim("unlimited", file=newest, maxshape=(None, None), chunks=(25, 32))
    of_odim("doubles", dtype="f8", gain=1.0, file=newest, chunks=(60, 70), **DEFLATED)
    of_odim("unpacked", dtype="<i2")

    of_cfradial("floats", "NETCDF4", dtype="f4", is_growing=True, zlib=True, fletcher32=True)
    of_cfradial("ragged", "NETCDF4", is_ragged=True, zlib=True, complevel=1, chunksizes=[1000])
    of_cfradial("records", "NETCDF3_64BIT_OFFSET", dtype="u1", is_growing=True)
    of_cfradial("ragged-64", "NETCDF3_64BIT_DATA", is_ragged=True)

    iris.write(path("sound/iris-at-sea.raw"), volume, iris.WORDS, is_at_sea=True)
    iris.write(path("sound/iris-other-runs.raw"), volume, shortest_zeros=9)


def write_odd(volume):
    """Files that can be unpacked in part, or not at all."""

    def usual(name):
        odim.write(path(f"odd/{name}.h5"), volume, chunks=(60, 70), **DEFLATED)
        return path(f"odd/{name}.h5")

    arrays = [f"dataset{sweep}/data{field}/data" for sweep in (1, 2) for field in (1, 2)]
    noise = np.random.default_rng(0).normal(size=(60, 70)).astype("f4")
    odim.deflate_differently(usual("another-deflate"), arrays)
    odim.deflate_differently(usual("one-array-of-another-deflate"), arrays[:1])
    odim.replace_array(usual("floats-of-every-value"), arrays[1], data=noise, **DEFLATED)
    odim.write(path("odd/unknown-filter.h5"), volume, compression="lzf")
    with h5py.File(path("odd/no-radar.h5"), "w") as root:
        root.create_dataset("temperature", data=noise, **DEFLATED)
    vast = {"shape": (60_000, 30_000), "dtype": "f8", "chunks": (100, 100)}
    odim.replace_array(usual("vast"), arrays[0], **vast, **DEFLATED)


def write_research():
    for step, prefix in enumerate(["earlier-", ""]):
        research.write_volume(path(f"research/{prefix}ship.nc"), weather.volume(step), step)
        chunks = {"zlib": True, "chunksizes": (1, 2, 36, 32)}
        research.write_grids(path(f"research/{prefix}grids-4.nc"), "NETCDF4", step, **chunks)
    research.write_grids(path("research/grids-3.nc"), "NETCDF3_CLASSIC", 1)


def main():
    volume = weather.volume(1)
    write_usual("earlier", weather.volume(0))
    write_usual("sound", volume)
    tiny = weather.volume(1, rays=4, gates=12)
    write_usual("tiny", tiny)
    floats = {"dtype": "f4", "chunks": (3, 8), "shuffle": True, "file": {"libver": "latest"}}
    odim.write(path("tiny/odim-floats.h5"), tiny, **floats, **DEFLATED)
    write_variants(volume)
    write_odd(volume)
    cases.write(path)
    write_research()
    odim.write(path("one-sweep.h5"), volume, tilts=[0.7])
    # As UF holds them: big-endian hundredths, by field, tilt, ray and gate.
    gates = np.stack([volume.reflectivity, volume.velocity])
    path("gates.bin").write_bytes(weather.stored(gates, ">i2", 0.01, 0, -32768).tobytes())


if __name__ == "__main__":
    main()

"""ODIM HDF5, by h5py."""

import zlib

import h5py
import numpy as np
import weather


def describe(parent, topic, **attributes):
    group = parent.require_group(topic)
    for name, value in attributes.items():
        group.attrs[name] = np.bytes_(value) if isinstance(value, str) else value


def write(path, volume, dtype="u1", gain=0.5, tilts=weather.TILTS, file=None, **storage):
    """`file` and `storage` are h5py's options for the file and for each array."""
    with h5py.File(path, "w", **(file or {})) as root:
        root.attrs["Conventions"] = np.bytes_("ODIM_H5/V2_2")
        describe(
            root,
            "what",
            object="PVOL" if len(tilts) > 1 else "SCAN",
            version="H5rad 2.2",
            date=f"{volume.start:%Y%m%d}",
            time=f"{volume.start:%H%M%S}",
            source="NOD:synth,PLC:Synthetic",
        )
        describe(
            root, "where", lat=weather.LATITUDE, lon=weather.LONGITUDE, height=weather.ALTITUDE_M
        )
        for sweep, tilt in enumerate(tilts):
            dataset = root.create_group(f"dataset{sweep + 1}")
            describe_sweep(dataset, volume, sweep, tilt)
            fields = [("DBZH", volume.reflectivity), ("VRADH", volume.velocity)]
            # A single sweep has a single field too.
            for number, (quantity, values) in enumerate(fields[: len(tilts)], 1):
                data = dataset.create_group(f"data{number}")
                describe(
                    data, "what", quantity=quantity, gain=gain, offset=-40.0, undetect=0, nodata=1
                )
                array = weather.stored(values[sweep], dtype, gain, -40, 0)
                # One ray was not scanned where it has no echo.
                array[-1][array[-1] == 0] = 1
                data.create_dataset("data", data=array, **storage)


def describe_sweep(dataset, volume, sweep, tilt):
    start = volume.sweep_start(sweep)
    end = volume.sweep_start(sweep + 1)
    describe(
        dataset,
        "what",
        product="SCAN",
        startdate=f"{start:%Y%m%d}",
        starttime=f"{start:%H%M%S}",
        enddate=f"{end:%Y%m%d}",
        endtime=f"{end:%H%M%S}",
    )
    describe(
        dataset,
        "where",
        elangle=tilt,
        a1gate=0,
        nrays=volume.rays,
        nbins=volume.gates,
        rstart=0.0,
        rscale=float(weather.GATE_M),
    )


def deflate_differently(path, arrays):
    """Packs these arrays again with a strategy that HDF5 never asks of zlib."""
    with h5py.File(path, "r+") as root:
        for name in arrays:
            packer = zlib.compressobj(6, strategy=zlib.Z_HUFFMAN_ONLY)
            stream = packer.compress(root[name][...].tobytes()) + packer.flush()
            root[name].id.write_direct_chunk((0, 0), stream)


def replace_array(path, name, **options):
    with h5py.File(path, "r+") as root:
        del root[name]
        root.create_dataset(name, **options)

"""A research ship's volume of floats, and the grids of a weather model, which are no radar's."""

import cfradial
import netCDF4
import numpy as np

FILL = -9999.0


def unpacked(values, gain, offset):
    """Words with a gain and an offset, as a program has turned them into 32-bit floats."""
    words = np.round((values - offset) / gain).astype("f4")
    return words * np.float32(gain) + np.float32(offset)


def write_volume(path, volume, seed):
    """Each cleaned field comes before the raw one of which it is a masked copy."""
    random = np.random.default_rng(seed)
    cfradial.write(path, volume, "NETCDF4", is_growing=True, zlib=True, shuffle=False)
    echo = np.nan_to_num(volume.reflectivity.reshape(-1, volume.gates), nan=-10.0)

    def noise(size):
        return random.normal(scale=size, size=echo.shape)

    power = unpacked(echo + noise(1.5), 0.01, 0.0)
    phase = unpacked(90 + noise(20), 360 / 65534, 180.0)
    wild = (noise(1) * np.exp(noise(1))).astype("f4")
    attenuation = np.cumsum(power > 30, axis=1).astype("f4") * np.float32(0.00123)
    is_kept = power > 5
    fields = {
        "POWER_QC": np.where(is_kept, power, FILL),
        "PHASE_QC": np.where(is_kept, phase, FILL),
        "WILD_QC": np.where(is_kept, wild, FILL),
        "CORRECTED": np.where(is_kept, power + attenuation + np.float32(1e-4) * np.sqrt(2), FILL),
        "POWER": power,
        "RATIO": unpacked(power + 57 - 0.1 * np.arange(volume.gates), 0.01, 0.0),
        "PHASE": phase,
        "WILD": wild,
    }
    with netCDF4.Dataset(path, "a") as root:
        root.set_auto_maskandscale(False)
        packing = {"zlib": True, "shuffle": False, "chunksizes": echo.shape, "fill_value": FILL}
        for name, values in fields.items():
            root.createVariable(name, "f4", ["time", "range"], **packing)[:] = values
        rays = np.arange(len(echo))
        roll = np.round(4 * np.sin(rays / 9) * 65536 / 360) * 360 / 65536
        cfradial.add(root, "roll", "f4", ["time"], roll)
        cfradial.add(root, "georef_time", "f8", ["time"], np.round(0.057 * rays**1.01, 3) - 4e-9)


def write_grids(path, form, seed, **storage):
    """The terrain is the same whatever the seed."""
    random = np.random.default_rng(seed)
    sizes = {"time": 2, "level": 3, "y": 36, "x": 40}
    _, level, y, x = np.indices(tuple(sizes.values()))
    wave = np.sin(x / 7 + seed) * np.cos(y / 5)
    with netCDF4.Dataset(path, "w", format=form) as root:
        for name, size in sizes.items():
            root.createDimension(name, None if name == "time" else size)
        temperature = root.createVariable("temperature", "f4", list(sizes), **storage)
        temperature[:] = 290 - 6 * level + 3 * wave
        humidity = root.createVariable("humidity", "i2", list(sizes), fill_value=-1, **storage)
        humidity[:] = np.where(x > y, 5000 + 2000 * wave + random.normal(0, 3, x.shape), -1)
        terrain = root.createVariable("terrain", "f8", ["y", "x"], zlib=bool(storage))
        terrain[:] = np.random.default_rng(0).normal(size=x.shape[2:]).astype("f4")

"""CfRadial 1, by netCDF4."""

import netCDF4
import numpy as np
import weather

SWEEPS = len(weather.TILTS)


def write(path, volume, form, dtype="i2", is_growing=False, is_ragged=False, **storage):
    """A file that is growing has time unlimited, and a position for each ray.

    `storage` is netCDF4's options for each field.
    """
    with netCDF4.Dataset(path, "w", format=form) as root:
        root.setncatts(
            {"Conventions": "CF/Radial", "instrument_name": "synth", "site_name": "Synthetic"}
        )
        root.createDimension("time", None if is_growing else SWEEPS * volume.rays)
        root.createDimension("range", volume.gates)
        root.createDimension("sweep", SWEEPS)
        root.createDimension("string_length", 24)
        write_geometry(root, volume, is_growing)
        is_kept = write_ray_lengths(root, volume) if is_ragged else None
        fields = [
            ("echo", "equivalent_reflectivity_factor", volume.reflectivity),
            ("VEL", "radial_velocity_of_scatterers_away_from_instrument", volume.velocity),
        ]
        for name, standard_name, values in fields:
            values = values.reshape(-1, volume.gates)
            if is_ragged:
                values = values[is_kept]
            write_field(root, name, values, dtype, storage).standard_name = standard_name


def add(root, name, dtype, dimensions, values):
    variable = root.createVariable(name, dtype, dimensions)
    variable[...] = values
    return variable


def write_geometry(root, volume, has_positions):
    count = SWEEPS * volume.rays
    time = add(root, "time", "f8", ["time"], np.arange(count) + 0.5)
    time.units = f"seconds since {volume.start:%Y-%m-%dT%H:%M:%SZ}"
    add(root, "range", "f4", ["range"], (np.arange(volume.gates) + 0.5) * weather.GATE_M)
    add(root, "azimuth", "f4", ["time"], np.tile(volume.azimuths, SWEEPS))
    add(root, "elevation", "f4", ["time"], np.repeat(weather.TILTS, volume.rays))
    place = ["time"] if has_positions else []
    add(root, "latitude", "f8", place, weather.LATITUDE)
    add(root, "longitude", "f8", place, weather.LONGITUDE)
    add(root, "altitude", "f8", place, weather.ALTITUDE_M)

    starts = np.arange(SWEEPS) * volume.rays
    add(root, "sweep_number", "i4", ["sweep"], np.arange(SWEEPS))
    add(root, "fixed_angle", "f4", ["sweep"], weather.TILTS)
    add(root, "sweep_start_ray_index", "i4", ["sweep"], starts)
    add(root, "sweep_end_ray_index", "i4", ["sweep"], starts + volume.rays - 1)
    modes = np.array(["azimuth_surveillance"] * SWEEPS, "S24").view("S1").reshape(SWEEPS, -1)
    add(root, "sweep_mode", "S1", ["sweep", "string_length"], modes)


def write_ray_lengths(root, volume):
    """Cuts each ray after its last echo. Returns which gates are kept."""
    is_echo = ~np.isnan(volume.reflectivity).reshape(-1, volume.gates)
    lengths = (is_echo * np.arange(1, volume.gates + 1)).max(axis=1).clip(1)
    root.n_gates_vary = "true"
    root.createDimension("n_points", lengths.sum())
    add(root, "ray_n_gates", "i4", ["time"], lengths)
    add(root, "ray_start_index", "i4", ["time"], lengths.cumsum() - lengths)
    return np.arange(volume.gates) < lengths[:, None]


def write_field(root, name, values, dtype, storage):
    gain, offset, fill = {"i2": (0.01, 0, -32768), "u1": (0.5, -40, 255), "f4": (1, 0, np.nan)}[
        dtype
    ]
    array = weather.stored(values, dtype, gain, offset, fill)
    attributes = {"scale_factor": np.float32(gain), "add_offset": np.float32(offset)}
    if dtype == "u1":
        # netCDF-3 has no unsigned bytes, so they are marked.
        array = array.view("i1")
        fill = -1
        attributes["_Unsigned"] = "true"
    dimensions = ["n_points"] if array.ndim == 1 else ["time", "range"]
    variable = root.createVariable(name, array.dtype, dimensions, fill_value=fill, **storage)
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    variable[...] = array
    return variable

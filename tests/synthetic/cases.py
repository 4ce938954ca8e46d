"""Small files, each in one form that a specification allows or that a real writer uses.

Every radar stands at 10° N, 140° E and scans at 2024-06-15T12:00Z. Unless its name says otherwise,
a file has one storm, at azimuth 105° and 45 km, on a tilt of 0.5°.
"""

import h5py
import netCDF4
import numpy as np
from odim import describe

AZIMUTHS = np.arange(72) * 5 + 2.5
RANGES = np.arange(30) * 2000 + 1000.0
NOON = 1_718_452_800
FILL = -9999.0


def storm(azimuths=AZIMUTHS, elevations=0.5, ranges=RANGES, at=(105, 0.5)):
    """In dBZ, by ray and gate. It is NaN where there is no echo."""

    def place(azimuth, elevation, km):
        azimuth, elevation = np.radians(azimuth), np.radians(elevation)
        level = km * np.cos(elevation)
        return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), km * np.sin(elevation)])

    elevations = np.broadcast_to(elevations, azimuths.shape)
    gates = place(azimuths[:, None], elevations[:, None], ranges / 1000)
    km = np.linalg.norm(gates - place(*at, 45.0)[:, None, None], axis=0)
    dbz = np.round(2 * (55 - 2.5 * km)) / 2
    return np.where(dbz > -5, dbz, np.nan)


def packed(dbz, missing=-32768, dtype="i2"):
    return np.where(np.isnan(dbz), missing, 2 * dbz).astype(dtype)


def cfradial(path, dbz=None, azimuth=AZIMUTHS, elevation=0.5, ranges=RANGES, **changes):
    """Each of `changes` is a variable's values, its values and attributes, or None to omit it."""
    dbz = storm(azimuth, elevation, ranges) if dbz is None else dbz
    rays = len(dbz)
    variables = {
        "time": (np.arange(rays) / 8, {"units": "seconds since 2024-06-15T12:00:00Z"}),
        "range": ranges,
        "azimuth": azimuth,
        "elevation": np.broadcast_to(elevation, rays),
        "latitude": 10.0,
        "longitude": 140.0,
        "altitude": 20.0,
        "sweep_number": np.int32([0]),
        "fixed_angle": np.float32([0.5]),
        "sweep_start_ray_index": np.int32([0]),
        "sweep_end_ray_index": np.int32([rays - 1]),
        "sweep_mode": ["azimuth_surveillance"],
        "DBZ": (packed(dbz), {"scale_factor": 0.5, "_FillValue": -32768, "units": "dBZ"}),
    } | changes
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as root:
        root.setncatts({"Conventions": "CF/Radial", "instrument_name": "synth"})
        sweeps = len(variables["sweep_number"])
        sizes = {"time": rays, "range": len(ranges), "sweep": sweeps, "string_length": 24}
        for name, size in sizes.items():
            root.createDimension(name, size)
        for name, values in variables.items():
            if values is not None:
                add(root, name, *(values if isinstance(values, tuple) else (values, {})))


def add(root, name, values, attributes):
    values = np.asarray(values)
    dimensions = ["time", "range"][: values.ndim]
    if name == "range":
        dimensions = ["range"]
    elif name.startswith("sweep_") or name == "fixed_angle":
        dimensions = ["sweep"]
    if values.dtype.kind == "U":
        values = values.astype("S24").reshape(*values.shape, 1).view("S1")
        dimensions = [*dimensions, "string_length"]
    fill = attributes.get("_FillValue")
    variable = root.createVariable(name, values.dtype, dimensions, fill_value=fill)
    variable.set_auto_maskandscale(False)
    variable.setncatts({key: it for key, it in attributes.items() if key != "_FillValue"})
    variable[...] = values


def odim(path, dbz, kind="SCAN", product="SCAN", how=None, **where):
    with h5py.File(path, "w", libver="latest") as root:
        root.attrs["Conventions"] = np.bytes_("ODIM_H5/V2_2")
        when = {"date": "20240615", "time": "120000"}
        describe(root, "what", object=kind, version="H5rad 2.2", source="NOD:synth", **when)
        describe(root, "where", lat=10.0, lon=140.0, height=20.0)
        sweep = root.create_group("dataset1")
        describe(sweep, "what", product=product)
        describe(sweep, "where", rscale=2000.0, rstart=0.0, **where)
        describe(sweep, "how", **(how or {}))
        data = sweep.create_group("data1")
        describe(data, "what", quantity="DBZH", gain=0.5, offset=-32.0, undetect=0, nodata=255)
        data["data"] = packed(dbz + 32, 0, "u1")


def on_platform(azimuth, elevation, heading, roll, pitch):
    """A true direction as x to the right, y ahead and z up."""
    azimuth, elevation = np.radians(azimuth - heading), np.radians(elevation)
    roll, pitch = np.radians(roll), np.radians(pitch)
    level = np.cos(elevation)
    x, y, z = level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)
    y, z = y * np.cos(pitch) + z * np.sin(pitch), z * np.cos(pitch) - y * np.sin(pitch)
    return x * np.cos(roll) - z * np.sin(roll), y, z * np.cos(roll) + x * np.sin(roll)


def motion():
    wave = np.sin(np.arange(len(AZIMUTHS)) / 9)
    return {"heading": 88 + 3 * wave, "roll": 6 * wave, "pitch": 1 - 2 * wave}


def write_times(path):
    rays = np.arange(len(AZIMUTHS))
    for name, values, units in [
        ("milliseconds", 125.0 * rays, "milliseconds since 2024-06-15T12:00:00"),
        ("days", 0.5 + rays / 1e6, "days since 2024-6-15"),
        ("with-offset", rays / 8, "seconds since 2024-06-15 21:00:00 +09:00"),
        ("with-gaps", np.where(rays % 5 == 1, FILL, rays / 8), "seconds since 2024-06-15 12:00"),
    ]:
        cfradial(path(f"cases/time-{name}.nc"), time=(values, {"units": units, "_FillValue": FILL}))
    cfradial(path("defects/time-in-months.nc"), time=(rays / 8, {"units": "months since 2024-6"}))


def write_missing_values(path):
    dbz = storm()
    for name, array, attributes in [
        ("valid-range", packed(dbz, 30000), {"valid_range": np.int16([-64, 190])}),
        ("valid-max-unpacked", packed(dbz, 170), {"valid_max": 80.0}),
        ("missing-value-list", packed(dbz, 999), {"missing_value": np.int16([998, 999])}),
        ("default-fill", packed(dbz, -2147483647, "i4"), {}),
        (
            "unsigned-capitalised",
            packed(dbz + 32, 255, "u1").view("i1"),
            {"_Unsigned": "True", "add_offset": -32.0, "valid_range": np.int8([0, -2])},
        ),
    ]:
        cfradial(path(f"cases/{name}.nc"), DBZ=(array, {"scale_factor": 0.5, **attributes}))
    linear = np.nan_to_num(10 ** (dbz / 10)).astype("f4")
    cfradial(path("cases/linear-reflectivity.nc"), DBZ=None, Z=(linear, {"units": "mm^6 m^-3"}))


def write_navigation(path):
    rays = np.arange(len(AZIMUTHS))
    unapplied = motion() | {"georefs_applied": np.zeros(len(rays), "i1"), "platform_type": "ship"}
    x, y, z = on_platform(AZIMUTHS, 0.5, **motion())
    rotation, tilt = np.degrees([np.arctan2(x, y), np.arcsin(z)])
    cfradial(path("cases/heading-not-applied.nc"), storm(), rotation, tilt, **unapplied)
    rotation, tilt = np.degrees([np.arctan2(x, z), np.arcsin(y)])
    about_long_axis = {"rotation": rotation, "tilt": tilt, "primary_axis": "axis_y_prime"}
    cfradial(path("cases/other-axis.nc"), storm(), 0 * rotation, **unapplied, **about_long_axis)
    unapplied["heading"] = np.full(len(rays), FILL)
    cfradial(path("defects/no-heading.nc"), **unapplied)

    def with_gaps(value):
        return np.where((rays < 2) | (rays // 10 == 2), FILL, value), {"_FillValue": FILL}

    fixes = {"latitude": with_gaps(10), "longitude": with_gaps(140), "altitude": with_gaps(20)}
    cfradial(path("cases/fixes-missing.nc"), **fixes)
    cfradial(path("defects/no-position.nc"), latitude=FILL, longitude=FILL)
    cfradial(path("defects/no-azimuths.nc"), storm(), np.full(len(rays), FILL))
    cfradial(path("defects/uneven-gates.nc"), ranges=RANGES**1.5 / 200)


def write_sweeps(path):
    azimuths = np.concatenate([np.linspace(95, 115, 10), AZIMUTHS])
    elevations = np.concatenate([np.linspace(30, 10, 10), np.full(72, 0.5)])
    flags = (elevations > 1).astype("i1")
    cfradial(path("cases/transition-rays.nc"), None, azimuths, elevations, antenna_transition=flags)

    azimuths = np.tile(AZIMUTHS, 2)
    elevations = np.repeat([20, 0.5], 72)
    cfradial(path("cases/tilts-as-one-sweep.nc"), None, azimuths, elevations)
    two_sweeps = {
        "sweep_number": np.int32([0, 1]),
        "fixed_angle": np.float32([20, 0.5]),
        "sweep_start_ray_index": np.int32([0, 72]),
        "sweep_end_ray_index": np.int32([72, 144]),
        "sweep_mode": ["azimuth_surveillance"] * 2,
    }
    cfradial(path("cases/sweep-end-too-far.nc"), None, azimuths, elevations, **two_sweeps)
    cfradial(path("cases/range-in-km.nc"), range=(RANGES / 1000, {"units": "km"}))
    # Gates that are 37 m apart would put the storm half a kilometre short.
    sector = AZIMUTHS[18:24]
    cfradial(path("cases/fractional-spacing.nc"), None, sector, ranges=np.arange(1500) * 37.474)

    for number, tilt in enumerate([0.5, 12.0, 20.0]):
        time = 30 * number + np.arange(72) / 8, {"units": "seconds since 2024-06-15T12:00:00Z"}
        name = path(f"sweep-files/{number}.nc")
        cfradial(name, None, elevation=tilt, fixed_angle=np.float32([tilt]), time=time)


def write_other_shapes(path):
    bright_layer = np.where(np.abs(RANGES - 5000) < 4000, 50.0, np.nan) * np.ones((72, 1))
    cfradial(path("cases/vertical.nc"), bright_layer, elevation=90.0)

    steps = np.arange(60) * 3 + 1.0
    azimuths = np.where(steps < 90, 285.0, 105.0)
    elevations = np.minimum(steps, 180 - steps)
    rhi = {"sweep_mode": ["rhi"], "fixed_angle": np.float32([285])}
    dbz = storm(azimuths, elevations, at=(105, 8))
    cfradial(path("cases/rhi-over-zenith.nc"), dbz, azimuths, elevations, **rhi)

    across, up = np.sin(np.radians(AZIMUTHS)), np.cos(np.radians(AZIMUTHS))
    ahead, aside = np.sin(np.radians(20)), np.cos(np.radians(20))
    azimuths = 35 + np.degrees(np.arctan2(across * aside, ahead))
    elevations = np.degrees(np.arcsin(up * aside))
    tail = {"sweep_mode": ["elevation_surveillance"], "fixed_angle": np.float32([20])}
    cfradial(path("cases/tail-radar.nc"), None, azimuths % 360, elevations, **tail)


def write_ship(path):
    """With a research ship's field names, and all that a layer is to keep of its motion."""
    rays = np.arange(len(AZIMUTHS))
    dbz = storm()
    wind = 0 * dbz + 7 * np.sin(np.radians(AZIMUTHS))[:, None]
    velocity = "radial_velocity_of_scatterers_away_from_instrument"

    def field(values, units, standard_name):
        values = np.nan_to_num(values, nan=FILL).astype("f4")
        return values, {"_FillValue": FILL, "units": units, "standard_name": standard_name}

    cfradial(
        path("cases/ship.nc"),
        ranges=RANGES * 0.99987,
        DBZ=field(dbz, "dBZ", "equivalent_reflectivity_factor"),
        simulated_velocity=field(-wind, "m/s", velocity),
        DOPPLER=field(wind, "m/s", velocity),
        DBZ_L2=field(dbz + 1, "dBZ", "DBZ_level2"),
        WIDTH=field(np.abs(wind) / 3, "m/s", "doppler_spectrum_width"),
        latitude=10 + rays * 3e-6,
        longitude=140 + rays * 5e-6,
        altitude=np.full(len(rays), 14.0),
        eastward_velocity=4.4 + rays / 500,
        northward_velocity=np.full(len(rays), 2.7),
        vertical_velocity=np.sin(rays / 9) / 2,
        nyquist_velocity=np.full(len(rays), 7.95),
        frequency=5.6e9,
        radar_beam_width_h=1.0,
        radar_beam_width_v=1.1,
        **motion(),
    )


def write_version_2(path):
    """The lowest tilt is in the last group, whose name comes before the other's in the alphabet."""
    with netCDF4.Dataset(path("cases/version-2.nc"), "w") as root:
        root.setncatts({"Conventions": "Cf/Radial", "version": "2.0", "instrument_name": "synth"})
        root.createDimension("sweep", 2)
        names = root.createVariable("sweep_group_name", str, ["sweep"])
        for number, (name, tilt) in enumerate([("sweep_9", 20.0), ("sweep_10", 0.5)]):
            names[number] = name
            sweep = root.createGroup(name)
            sweep.createDimension("time", len(AZIMUTHS))
            sweep.createDimension("range", len(RANGES))
            seconds = number * 4 + np.arange(len(AZIMUTHS)) / 20
            add(sweep, "time", seconds, {"units": "seconds since 2024-06-15T12:00:00Z"})
            add(sweep, "range", RANGES, {})
            add(sweep, "azimuth", AZIMUTHS, {})
            add(sweep, "elevation", np.full(len(AZIMUTHS), tilt), {})
            attributes = {"scale_factor": 0.5, "_FillValue": -32768}
            add(sweep, "DBZ", packed(storm(elevations=tilt)), attributes)
            for variable, value in [("latitude", 10.0), ("longitude", 140.0)]:
                add(sweep.createGroup("georeference"), variable, np.full(72, value), {})


def write_odim(path):
    sector = np.arange(18) * 5 + 62.5
    bounds = {"elangle": 0.5, "startaz": 60.0, "stopaz": 150.0}
    odim(path("cases/sector-azim.h5"), storm(sector), "AZIM", "AZIM", **bounds)
    across_north = np.arange(40) * 5 + 302.5
    bounds = {"elangle": 0.5, "startaz": 300.0, "stopaz": 140.0}
    odim(path("cases/sector-across-north.h5"), storm(across_north), **bounds)
    odim(path("defects/sector-without-bounds.h5"), storm(sector), "AZIM", "AZIM", elangle=0.5)

    some = np.delete(AZIMUTHS, range(5, 12))
    odim(
        path("cases/start-azimuths-only.h5"), storm(some), how={"startazA": some - 2.5}, elangle=0.5
    )
    edges = {"startazA": (AZIMUTHS + 1) % 360, "stopazA": (AZIMUTHS + 6) % 360}
    odim(path("cases/ray-across-north.h5"), storm(AZIMUTHS + 3.5), how=edges, elangle=0.5)

    elevations = np.arange(20) * 2.0
    dbz = storm(np.full(20, 105.0), elevations, at=(105, 8))
    odim(path("cases/rhi-angles.h5"), dbz, "ELEV", "RHI", az_angle=105.0, angles=elevations)
    edges = {"startelA": elevations - 1, "stopelA": elevations + 1}
    odim(path("cases/rhi-azangle.h5"), dbz, "ELEV", "RHI", edges, azangle=105.0)


def write(path):
    write_times(path)
    write_missing_values(path)
    write_navigation(path)
    write_sweeps(path)
    write_other_shapes(path)
    write_ship(path)
    write_version_2(path)
    write_odim(path)

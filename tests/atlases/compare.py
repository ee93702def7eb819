"""Holds a run of one of examples/atlases to an independent reading of its atlases.

Usage: compare.py RUN [--sverdrup LATITUDE | --columns]

Without an option it compares the coast, the bottom, the wind stress and the stratification. With
--sverdrup, the run must have a flat bottom, and its last year's boundary current is compared with
Sverdrup's. With --columns, the run must take its stratification from every column of the atlas,
and its map of the deformation radius is compared with those columns' own.
"""

import argparse
import itertools
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gsw
import netCDF4
import numpy as np
import tomllib
from numpy.typing import NDArray
from scipy import interpolate, linalg, ndimage

Array = NDArray[np.float64]
Field = dict[str, Any]

EARTH_RADIUS = 6371e3
EARTH_ROTATION = 7.2921e-5
SAMPLES_PER_SIDE = 24


@dataclass
class Figure:
    name: str
    value: float
    least: float
    most: float

    def holds(self) -> bool:
        return self.least <= self.value <= self.most


class Run:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file = netCDF4.Dataset(folder / "fields.nc")
        self.settings = tomllib.loads(self.file.configuration)
        self.lon, self.lat = self.read("lon"), self.read("lat")
        self.is_water = self.read("area") > 0

    def read(self, name: str) -> Array:
        return np.ma.filled(self.file[name][:].astype(float), np.nan)


def atlas(field: Field) -> tuple[list[Array], Array]:
    """A variable's axes and values, with longitudes that run up from 180°W."""
    with netCDF4.Dataset(field["file"]) as file:
        variable = file[field["variable"]]
        axes = [np.asarray(file[name][:]) for name in variable.dimensions]
        values = np.ma.filled(variable[:].astype(float), np.nan)
    lon = (axes[-1] + 180) % 360 - 180
    order = np.argsort(lon)
    return [*axes[:-1], lon[order]], values[..., order]


def cell_means(field: Field, lon: Array, lat: Array) -> Array:
    """The mean of the transformed atlas over cells with these centres, from many nearest values."""
    (atlas_lat, atlas_lon), values = atlas(field)
    values = eval(field["transform"], {"value": values, "clip": np.clip})

    def nearest(axis: Array, centres: Array) -> NDArray[np.intp]:
        shares = (np.arange(SAMPLES_PER_SIDE) + 0.5) / SAMPLES_PER_SIDE - 0.5
        points = (centres[:, None] + shares * (centres[1] - centres[0])).ravel()
        return np.searchsorted((axis[1:] + axis[:-1]) / 2, points)

    samples = values[np.ix_(nearest(atlas_lat, lat), nearest(atlas_lon, lon))]
    return samples.reshape(len(lat), SAMPLES_PER_SIDE, len(lon), -1).mean(axis=(1, 3))


def coast(run: Run) -> Iterator[Figure]:
    lon, lat = [(nodes[1:] + nodes[:-1]) / 2 for nodes in (run.lon, run.lat)]
    basin = run.settings["basin"]
    seas, _ = ndimage.label(cell_means(basin["water"], lon, lat) > 0.5)
    inside = [
        np.abs(axis - at).argmin() for axis, at in zip((lon, lat), basin["inside"], strict=True)
    ]
    sea = np.pad(seas == seas[inside[1], inside[0]], 1)
    touches_water = sea[1:, 1:] | sea[1:, :-1] | sea[:-1, 1:] | sea[:-1, :-1]
    yield Figure(
        "nodes on the other side of the coast (%)",
        100 * np.mean(touches_water != run.is_water),
        0,
        0.3,
    )


def bottom(run: Run) -> Iterator[Figure]:
    expected = cell_means(run.settings["basin"]["topography"], run.lon, run.lat)
    error = (run.read("topography") - expected)[run.is_water]
    yield Figure("topography, rms difference (m)", np.sqrt(np.nanmean(error**2)), 0, 10)


def monthly_stress(run: Run, fill: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The months' days in the model's year, and their stress as [component, month, y, x]."""
    nodes = tuple(np.meshgrid(run.lat, run.lon, indexing="ij"))
    parts = {}
    for name in ("u", "v", "speed"):
        (hours, *axes), values = atlas(run.settings["wind"][name])
        parts[name] = np.array([interpolate.interpn(axes, fill(month), nodes) for month in values])
    stress = 1.22 * 1.3e-3 * parts["speed"] * np.array([parts["u"], parts["v"]])
    # The atlas counts from the year 0, a leap year.
    return hours / 24 * 365 / 366, stress


def wind(run: Run) -> Iterator[Figure]:
    """Compared wherever the atlas has no gap to fill."""
    days, stress = monthly_stress(run, lambda month: month)
    days = np.r_[days[-1] - 365, days, days[0] + 365]
    stress = stress[:, np.r_[11, 0:12, 0]]
    expected = interpolate.interp1d(days, stress, axis=1)(run.read("time") % 365)
    error = np.array([run.read("tau_x"), run.read("tau_y")]) - expected
    yield Figure(
        "wind stress, largest difference (N/m²)",
        np.nanmax(np.abs(error[..., run.is_water])),
        0,
        1e-6,
    )


def stratification(run: Run) -> Iterator[Figure]:
    settings, thickness = run.settings["stratification"], run.read("thickness")
    centres = np.cumsum(thickness) - thickness / 2
    if "density" in settings:
        expected = 9.81 * np.diff(settings["density"]) / run.settings["basin"]["rho0"]
    else:
        expected = np.array([by_teos_10(settings, *pair) for pair in itertools.pairwise(centres)])
    coupling = run.read("coupling_below")[:-1]
    error = np.abs(run.read("f0") ** 2 / coupling / expected - 1).max()
    yield Figure("reduced gravities, largest difference (%)", 100 * error, 0, 2)

    radius = first_radius(thickness, 1 / coupling, 1)
    bounds = (10, 30) if "density" in settings else (30, 45)
    yield Figure("first deformation radius (km)", radius / 1e3, *bounds)


def by_teos_10(settings: Field, top: float, bottom: float) -> float:
    """The integral of N² between two depths."""
    lon, lat = (settings["temperature"]["at"][name] for name in ("lon", "lat"))
    depths = np.linspace(top, bottom, 1001)

    def profile(name: str) -> Array:
        (levels, lats, lons), values = atlas(settings[name])
        column = values[:, np.abs(lats - lat).argmin(), np.abs(lons - lon).argmin()]
        return np.interp(depths, levels, column)

    pressure = gsw.p_from_z(-depths, lat)
    salinity = gsw.SA_from_SP(profile("salinity"), pressure, lon, lat)
    temperature = gsw.CT_from_t(salinity, profile("temperature"), pressure)
    return float(np.sum(gsw.Nsquared(salinity, temperature, pressure, lat)[0] * np.diff(depths)))


def first_radius(thickness: Array, gravities: Array, f: float) -> float:
    """The first baroclinic radius of some levels between a rigid lid and a solid bottom."""
    coupling = f**2 / gravities
    diagonal = (np.r_[coupling, 0] + np.r_[0, coupling]) / thickness
    beside = -coupling / np.sqrt(thickness[1:] * thickness[:-1])
    return float(linalg.eigvalsh_tridiagonal(diagonal, beside)[1] ** -0.5)


def columns(run: Run) -> Iterator[Figure]:
    """Compare with the atlas's own whole columns, which are neither filled nor smoothed."""
    settings, thickness = run.settings["stratification"], run.read("thickness")
    centres = np.cumsum(thickness) - thickness / 2
    (levels, lats, lons), temperature = atlas(settings["temperature"])
    salinity = atlas(settings["salinity"])[1]
    lat, lon = np.meshgrid(lats, lons, indexing="ij")
    stored = run.read("first_deformation_radius")
    radii = interpolate.interpn((run.lat, run.lon), stored, (lat, lon), bounds_error=False)
    is_whole = np.isfinite((temperature + salinity)[np.searchsorted(levels, centres[-1])])

    depths = np.unique(np.r_[centres, np.linspace(0, centres[-1], 115)])
    ratios = []
    for j, i in np.argwhere(is_whole & np.isfinite(radii)):
        t, s = (np.interp(depths, levels, values[:, j, i]) for values in (temperature, salinity))
        pressure = gsw.p_from_z(-depths, lats[j])
        absolute = gsw.SA_from_SP(s, pressure, lons[i], lats[j])
        n2 = gsw.Nsquared(absolute, gsw.CT_from_t(absolute, t, pressure), pressure, lats[j])[0]
        integral = np.interp(centres, depths, np.r_[0, np.cumsum(n2 * np.diff(depths))])
        ratios.append(radii[j, i] / first_radius(thickness, np.diff(integral), gsw.f(lats[j])))
    errors = 100 * (np.array(ratios) - 1)
    print(
        f"       {len(errors)} columns; the radius runs from {np.nanmin(stored) / 1e3:.1f} "
        f"to {np.nanmax(stored) / 1e3:.1f} km, and differs by at most {np.abs(errors).max():.1f}%"
    )
    yield Figure("deformation radius, mean difference (%)", errors.mean(), -1, 1)
    yield Figure("deformation radius, rms difference (%)", np.sqrt(np.mean(errors**2)), 0, 5)


def nearest_valid(values: Array) -> Array:
    return values[tuple(ndimage.distance_transform_edt(np.isnan(values), return_indices=True)[1])]


def sverdrup(run: Run, latitude: float) -> Iterator[Figure]:
    """Both transports are means over the rows within a degree of the latitude."""
    tau_x, tau_y = monthly_stress(run, nearest_valid)[1].mean(axis=1)
    x, y = run.read("x"), run.read("y")
    curl = np.gradient(tau_y, x, axis=1) - np.gradient(tau_x, y, axis=0)
    beta = 2 * EARTH_ROTATION * np.cos(np.radians(run.lat.mean())) / EARTH_RADIUS
    with netCDF4.Dataset(run.folder / "means.nc") as means:
        psi = np.ma.filled(means["psi"][-1].astype(float), np.nan)
    transport = np.tensordot(run.read("thickness"), psi, axes=1)

    found, expected = [], []
    for row in np.flatnonzero(np.abs(run.lat - latitude) <= 1):
        stretches, _ = ndimage.label(run.is_water[row])
        across = stretches == np.bincount(stretches)[1:].argmax() + 1
        interior = -curl[row, across].sum() * (x[1] - x[0]) / (run.settings["basin"]["rho0"] * beta)
        # The boundary current is all that flows between the western coast and the gyre's middle.
        beside_coast = (transport[row, across] - transport[row, across][0])[: across.sum() // 2]
        found.append(beside_coast[np.abs(beside_coast).argmax()])
        expected.append(interior)
    print(
        f"       boundary current {np.mean(found) / 1e6:.2f} Sv, "
        f"and Sverdrup's {np.mean(expected) / 1e6:.2f} Sv"
    )
    yield Figure("boundary current over Sverdrup's", np.mean(found) / np.mean(expected), 0.75, 1.25)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("--sverdrup", type=float, metavar="LATITUDE")
    parser.add_argument("--columns", action="store_true")
    arguments = parser.parse_args()
    run = Run(arguments.run)
    if arguments.columns:
        figures = list(columns(run))
    elif arguments.sverdrup is None:
        figures = [figure for part in (coast, bottom, wind, stratification) for figure in part(run)]
    else:
        figures = list(sverdrup(run, arguments.sverdrup))
    for figure in figures:
        verdict = "ok" if figure.holds() else "WRONG"
        print(
            f"{verdict:6} {figure.name}: {figure.value:.3g}, "
            f"within {figure.least:g} to {figure.most:g}"
        )
    return 0 if all(figure.holds() for figure in figures) else 1


if __name__ == "__main__":
    sys.exit(main())

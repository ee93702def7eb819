"""Spectra of kinetic energy and enstrophy, and of their transfers by the advection of ζ.

Each function that transforms a snapshot returns the wavenumber of every wave, and four arrays of
`[z, wave]`: that wave's share of the area mean of each of the `QUANTITIES`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy import fft

from . import _qgyre
from ._arguments import Array
from ._errors import InputError
from ._stored import Records, record_numbers

if TYPE_CHECKING:
    from ._run import Run

Region = Mapping[str, Sequence[float]] | None
Waves = tuple[Array, list[Array]]

QUANTITIES = {
    "kinetic_energy": ("kinetic energy per unit mass and wavenumber", "m3 s-2"),
    "enstrophy": ("half the square of relative vorticity per unit wavenumber", "m s-2"),
    "energy_transfer": ("gain of kinetic energy by advection, per unit wavenumber", "m3 s-3"),
    "enstrophy_transfer": ("gain of enstrophy by advection, per unit wavenumber", "m s-3"),
}
# A taper leaves nothing of a region that has fewer nodes than this along a side.
FEWEST_NODES = 4


def spectra(run: Run, region: Region, records: Records) -> xr.Dataset:
    """Return the spectra of some snapshots, in the basis that suits the basin or the region."""
    file, numbers = run.fields, record_numbers(run, records)
    dx, dy = (float(file[axis][1] - file[axis][0]) for axis in "xy")
    is_wet, is_channel = file.area.values > 0.9 * dx * dy, "modulo" in file.x.attrs
    is_rectangle = (is_wet[1:-1] if is_channel else is_wet[1:-1, 1:-1]).all()
    if region is None and is_rectangle:
        window = None
        basis = "Fourier in x and sines in y" if is_channel else "sines"
        lx, ly = dx * (file.x.size - (not is_channel)), dy * (file.y.size - 1)
        width = max((2 if is_channel else 1) * np.pi / lx, np.pi / ly)
    else:
        window = largest_rectangle(is_wet) if region is None else nodes_of(file, region)
        x, y = file.x.values[window[1]], file.y.values[window[0]]
        if min(len(x), len(y)) < FEWEST_NODES:
            raise InputError(f"a region needs {FEWEST_NODES} nodes of open water along each side")
        if not is_wet[window].all():
            raise InputError("the region reaches a coast; it must be a rectangle of open water")
        basis = f"Fourier, tapered, on x = {x[0]:g} to {x[-1]:g} m, y = {y[0]:g} to {y[-1]:g} m"
        width = 2 * np.pi / min(dx * len(x), dy * len(y))

    bands = round(np.pi * float(np.hypot(1 / dx, 1 / dy)) / width) + 1
    densities = np.zeros((len(QUANTITIES), numbers.size, file.z.size, bands))
    for place, record in enumerate(np.atleast_1d(numbers).tolist()):
        psi, zeta = (snapshot(run, name, record) for name in ("psi", "zeta"))
        advection = -_qgyre.run_jacobian(run.directory, psi, zeta)
        if window is None:
            wavenumbers, shares = whole_basin(psi, advection, (dx, dy), is_channel=is_channel)
        else:
            fields = [psi, zeta, advection, snapshot(run, "u", record), snapshot(run, "v", record)]
            wavenumbers, shares = tapered(
                [one[:, window[0], window[1]] for one in fields], (dx, dy)
            )
        band = np.minimum(np.rint(wavenumbers / width).astype(int), bands - 1)
        for density, share in zip(densities, shares, strict=True):
            density[place] = [np.bincount(band, level, bands) / width for level in share]

    variables = {
        name: (("time", "z", "wavenumber"), density, {"long_name": long_name, "units": units})
        for (name, (long_name, units)), density in zip(QUANTITIES.items(), densities, strict=True)
    }
    wavenumber = ("wavenumber", width * np.arange(bands), {"units": "rad m-1"})
    coordinates = {"time": file.time[np.atleast_1d(numbers)], "z": file.z, "wavenumber": wavenumber}
    result = xr.Dataset(variables, coordinates, {"basis": basis, "band_width": width})
    return result if numbers.ndim else result.isel(time=0)


def snapshot(run: Run, name: str, record: int) -> Array:
    return np.nan_to_num(_qgyre.run_field(run.directory, name, [record]).squeeze(0))


def whole_basin(
    psi: Array, advection: Array, spacing: tuple[float, float], *, is_channel: bool
) -> Waves:
    """Expand a rectangle's flow in the eigenfunctions of the model's Laplacian."""
    (dx, dy), ny = spacing, psi.shape[1] - 1
    nx = psi.shape[2] if is_channel else psi.shape[2] - 1
    # A channel's two walls differ in ψ by a uniform current, which no sine can hold.
    rise = psi[:, -1:, :1] - psi[:, :1, :1]
    current = rise * np.linspace(0, 1, ny + 1)[:, np.newaxis]

    def transform(values: Array) -> Array:
        in_y = fft.dst(values[:, 1:-1], type=1, axis=1, norm="ortho")
        if is_channel:
            return np.asarray(fft.fft(in_y, axis=2, norm="ortho"))
        return np.asarray(fft.dst(in_y[:, :, 1:-1], type=1, axis=2, norm="ortho"))

    k = 2 * np.pi * fft.fftfreq(nx, dx) if is_channel else np.pi * np.arange(1, nx) / (nx * dx)
    m = np.pi * np.arange(1, ny)[:, np.newaxis] / (ny * dy)
    curvature = (2 / dx * np.sin(k * dx / 2)) ** 2 + (2 / dy * np.sin(m * dy / 2)) ** 2
    waves = transform(psi - psi[:, :1, :1] - current)
    energy = curvature * np.abs(waves) ** 2 / 2
    transfer = -np.real(np.conj(waves) * transform(advection))
    shares = [energy, curvature * energy, transfer, curvature * transfer]

    # The uniform current is one more wave, whose wavenumber is zero. A wall's nodes count half.
    rows = np.r_[0.5, np.ones(ny - 1), 0.5][:, np.newaxis]
    current_energy = nx * ny * (rise[:, 0, 0] / (ny * dy)) ** 2 / 2
    current_transfer = -(rows * current * advection).sum(axis=(1, 2))
    of_current = [current_energy, np.zeros(len(psi)), current_transfer, np.zeros(len(psi))]
    return np.r_[0, np.hypot(k, m).ravel()], [
        np.column_stack([first, share.reshape(len(psi), -1)]) / (nx * ny)
        for first, share in zip(of_current, shares, strict=True)
    ]


def tapered(fields: list[Array], spacing: tuple[float, float]) -> Waves:
    """Transform ψ, ζ, the advection of ζ, u and v on a rectangle, under a Hann window."""
    (dx, dy), (levels, ny, nx) = spacing, fields[0].shape
    taper = np.outer(np.hanning(ny + 2)[1:-1], np.hanning(nx + 2)[1:-1])
    taper /= np.sqrt(np.mean(taper**2))
    # A constant in ψ is no flow, but the taper would spread it over the longest waves.
    fields = [fields[0] - np.mean(taper**2 * fields[0], axis=(1, 2), keepdims=True), *fields[1:]]
    psi, zeta, advection, u, v = (
        fft.fft2(taper * values, norm="forward").reshape(levels, -1) for values in fields
    )
    wavenumbers = 2 * np.pi * np.hypot(fft.fftfreq(nx, dx), fft.fftfreq(ny, dy)[:, np.newaxis])
    return wavenumbers.ravel(), [
        (np.abs(u) ** 2 + np.abs(v) ** 2) / 2,
        np.abs(zeta) ** 2 / 2,
        -np.real(np.conj(psi) * advection),
        np.real(np.conj(zeta) * advection),
    ]


def nodes_of(file: xr.Dataset, region: Region) -> tuple[slice, slice]:
    """Return the rows and columns of a region. A direction that it omits runs from wall to wall."""
    form = 'region must be like {"x": (0, 1e6), "y": (5e5, 2e6)}, or have "lon" and "lat"'
    if not isinstance(region, Mapping) or not region.keys() <= {"x", "y", "lon", "lat"}:
        raise InputError(f"{form}, unlike {region!r}")
    window = []
    for distance, angle in (("y", "lat"), ("x", "lon")):
        given = [name for name in (distance, angle) if name in region]
        if not given:
            window.append(slice(None) if "modulo" in file[distance].attrs else slice(1, -1))
            continue
        name = given[0]
        if len(given) > 1 or np.shape(region[name]) != (2,):
            raise InputError(f"{form}, unlike {region!r}")
        if name not in file.variables:
            raise InputError(f"the basin has no {name}; give {distance}")
        places, (first, last) = file[name].values, region[name]
        slack = 1e-6 * (places[1] - places[0])
        end = places[0] + file[name].attrs.get("modulo", places[-1] - places[0])
        if not places[0] - slack <= first < last <= end + slack:
            raise InputError(f"the region's {name} must rise, within {places[0]:g} to {end:g}")
        window.append(slice(*np.searchsorted(places, [first - slack, last + slack])))
    return window[0], window[1]


def largest_rectangle(is_wet: Array) -> tuple[slice, slice]:
    """Return the rows and columns of the rectangle that has the most nodes, all of them wet."""
    best, window = 0, (slice(0, 0), slice(0, 0))
    heights = np.zeros(is_wet.shape[1], int)
    for j, row in enumerate(is_wet):
        heights = np.where(row, heights + 1, 0)
        # The rectangles that end on this row and can still grow eastward, from the lowest up.
        growing: list[tuple[int, int]] = []
        for i, height in enumerate([*heights.tolist(), 0]):
            west = i
            while growing and growing[-1][1] >= height:
                west, rows = growing.pop()
                if rows * (i - west) > best:
                    best, window = rows * (i - west), (slice(j + 1 - rows, j + 1), slice(west, i))
            growing.append((west, height))
    return window

"""Operations that take the components of each member as one vector."""

from __future__ import annotations

import numpy as np

from .._support import units
from .._support.messages import warn
from .._support.types import Array, SeriesLike
from ._checks import partner_of, require_3d
from ._core import Core, Series


def inner(a: Array, b: Array) -> Array:
    """The dot product over the last axis, which is kept with length 1."""
    return np.einsum("...c,...c->...", a, b)[..., None]


def lengths(values: Array) -> Array:
    """The length over the last axis, which is kept with length 1."""
    return np.abs(values) if values.shape[-1] == 1 else np.sqrt(inner(values, values))


def directions(values: Array) -> Array:
    """Unit vectors; a zero vector stays zero."""
    length = lengths(values)
    return values / np.where(length == 0, 1, length)


def second_vectors(series: Core[Series], other: SeriesLike) -> Series:
    """The other operand as a series on the same clock. It may be one fixed vector."""
    if series.n_components > 1 and np.shape(other) == (series.n_components,) and not hasattr(other, "times"):
        other = np.broadcast_to(other, (len(series), 1, series.n_components))
    partner = partner_of(series, other)
    if partner.n_components != series.n_components:
        raise ValueError(
            f"The two series have {series.n_components} and {partner.n_components} components; this needs "
            "as many in each."
        )
    return partner


def _pair(series: Core[Series], partner: Core[Series], values: Array, operation: str, unit: str) -> Series:
    members = (series if series.n_members >= partner.n_members else partner)._members
    step = f"{operation}({series.name or 'series'}, {partner.name or 'series'})"
    return series._derive(values, step, unit=unit, members=members, others=[partner])


def norm(series: Core[Series]) -> Series:
    """The length of each vector, as a scalar series."""
    return series._derive(lengths(series.values), "norm", periods=None)


def normalize(series: Core[Series]) -> Series:
    """Each vector over its length (NORMal). Zero stays zero, and a scalar becomes its sign."""
    return series._derive(directions(series.values), "normalize", unit="")


def dot(series: Core[Series], other: SeriesLike) -> Series:
    """The dot product (DOTProduct) with another series, frame by frame, or with one fixed vector."""
    partner = second_vectors(series, other)
    unit = units.multiply(series.unit, partner.unit)
    return _pair(series, partner, inner(series.values, partner.values), "dot", unit)


def cross(series: Core[Series], other: SeriesLike) -> Series:
    """The cross product ``series × other`` (CROSsproduct), with another series or one fixed vector."""
    require_3d(series, "take a cross product")
    partner = second_vectors(series, other)
    unit = units.multiply(series.unit, partner.unit)
    return _pair(series, partner, np.cross(series.values, partner.values), "cross", unit)


def angle_to(series: Core[Series], other: SeriesLike) -> Series:
    """The angle in degrees, 0 to 180, to another series or to one fixed vector.

    For unit vectors u and v it is ``2 atan2(|u - v|, |u + v|)``, which keeps its digits near 0 and 180.
    The angle to a zero vector is NaN, with a warning.
    """
    partner = second_vectors(series, other)
    u, v = directions(series.values), directions(partner.values)
    angles = np.degrees(2 * np.arctan2(lengths(u - v), lengths(u + v)))
    if (zero := lengths(u) * lengths(v) == 0).any():
        warn(f"A vector is zero at frame {np.argwhere(zero)[0, 0]}; {zero.sum()} angles are set to NaN.")
        angles[zero] = np.nan
    return _pair(series, partner, angles, "angle", "deg")


def to_spherical(series: Core[Series]) -> Series:
    """Spherical coordinates (SPHErical), as the components r, phi and theta.

    ``phi = atan2(y, x)`` and ``theta = acos(z / r)`` are in degrees, and 0 where undefined. As the
    components differ in unit, `unit` is empty and `units` has them.
    """
    require_3d(series, "convert to spherical coordinates")
    x, y, z = np.moveaxis(series.values + 0.0, 2, 0)  # adding zero turns -0.0, whose atan2 is 180, into 0.0
    phi, theta = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(np.hypot(x, y), z))
    values = np.stack([lengths(series.values)[..., 0], phi, theta], axis=2)
    each = (series.unit, "deg", "deg")
    return series._derive(values, "to_spherical", unit="", units=each, components=("r", "phi", "theta"))

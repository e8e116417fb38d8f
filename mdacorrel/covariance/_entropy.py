"""Entropies of the harmonic oscillators that have a given covariance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support.constants import BOLTZMANN, BOLTZMANN_SI, HBAR_SI, KJ_PER_MOL_PER_KINETIC, LIGHT_SPEED
from .._support.types import Array
from ..results import Result

_GAS_CONSTANT = 1000 * BOLTZMANN  # J/(mol K)
_FROZEN = 700.0  # a mode with a larger alpha holds no entropy, and its exponential would overflow


@dataclass(frozen=True, eq=False, repr=False)
class Entropy(Result):
    """Two upper bounds on the configurational entropy.

    Attributes
    ----------
    schlitter, quasiharmonic
        The entropies, in `unit`. Schlitter's is never the smaller.
    eigenvalues
        The eigenvalues of the mass-weighted covariance that were used, in u Å², from the largest.
    frequencies
        The quasi-harmonic wavenumber of each, in cm⁻¹.
    temperature
        In K.
    """

    schlitter: float
    quasiharmonic: float
    eigenvalues: Array
    frequencies: Array
    temperature: float
    unit: str = "J/(mol K)"
    assumptions: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Entropy at {self.temperature:g} K from {len(self.eigenvalues)} modes: Schlitter "
            f"{self.schlitter:.6g}, quasi-harmonic {self.quasiharmonic:.6g} {self.unit}>"
        )


def oscillator_entropy(eigenvalues: Array, temperature: float) -> Entropy:
    """The entropies of modes with positive `eigenvalues` in u Å²."""
    omega = np.sqrt(BOLTZMANN * temperature / (KJ_PER_MOL_PER_KINETIC * eigenvalues))  # 1/ps
    alpha = HBAR_SI * 1e12 * omega / (BOLTZMANN_SI * temperature)
    soft = alpha[alpha <= _FROZEN]
    return Entropy(
        schlitter=float(_GAS_CONSTANT / 2 * np.log1p((np.e / alpha) ** 2).sum()),
        quasiharmonic=float(_GAS_CONSTANT * np.sum(soft / np.expm1(soft) - np.log(-np.expm1(-soft)))),
        eigenvalues=eigenvalues,
        frequencies=omega / (2 * np.pi * LIGHT_SPEED),
        temperature=temperature,
    )


def root_masses(masses: ArrayLike, n_items: int, n_columns: int) -> Array:
    """The square root of each column's mass, from one mass for all, for each item, or for each atom."""
    given = np.asarray(masses, dtype=np.float64)
    fits = given.size in (1, n_items, n_columns) or (n_items == n_columns == 3 * given.size)
    if given.ndim > 1 or not fits:
        raise ValueError(f"masses has shape {given.shape}; give one mass for each of the {n_items} members.")
    if len(bad := np.flatnonzero(~(np.isfinite(given) & (given > 0)))):
        raise ValueError(
            f"Mass number {bad[0]} is {given.flat[bad[0]]}, but masses must be positive. Leave out massless "
            "sites, and set any masses that the topology lacks."
        )
    return np.sqrt(given).repeat(n_columns // given.size)

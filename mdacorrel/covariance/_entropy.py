"""Entropies of the harmonic oscillators that have a given covariance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support.constants import BOLTZMANN, BOLTZMANN_SI, HBAR_SI, KJ_PER_MOL_PER_KINETIC, LIGHT_SPEED
from .._support.types import Array
from ..results import Result
from ._sampling import chance_overlap, memory_of_modes, own_loss

_GAS_CONSTANT = 1000 * BOLTZMANN  # J/(mol K)
_SHORTFALL = 0.03  # the share of an entropy that may be missing without a warning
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
    assumptions, warnings
        What had to be assumed about the input, and what deserves a look.

    Examples
    --------
    >>> c = Covariance(u.select_atoms("name CA"), orient_mass=True).run().results.covariance
    >>> c.entropy(400).schlitter

    References
    ----------
    Schlitter, Chem. Phys. Lett. 215, 617 (1993), doi:10.1016/0009-2614(93)89366-P.
    """

    schlitter: float
    quasiharmonic: float
    eigenvalues: Array
    frequencies: Array
    temperature: float
    unit: str = "J/(mol K)"
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Entropy at {self.temperature:g} K from {len(self.eigenvalues)} modes: Schlitter "
            f"{self.schlitter:.6g}, quasi-harmonic {self.quasiharmonic:.6g} {self.unit}>"
        )


def _alpha(eigenvalues: Array, temperature: float) -> tuple[Array, Array]:
    """Each mode's quantum over kT, and its angular frequency in 1/ps."""
    omega = np.sqrt(BOLTZMANN * temperature / (KJ_PER_MOL_PER_KINETIC * eigenvalues))
    return HBAR_SI * 1e12 * omega / (BOLTZMANN_SI * temperature), omega


def shortfall_warning(entropy: Entropy, steps: float, n_frames: int) -> tuple[str, ...]:
    """Of what the chance correlations of a finite run take off an entropy, if that matters.

    The loss is the second order of Schlitter's determinant. `steps` is the mean square step, weighted by
    mass.
    """
    classical = 1 / (1 + (_alpha(entropy.eigenvalues, entropy.temperature)[0] / np.e) ** 2)
    rho = memory_of_modes(entropy.eigenvalues, steps)
    lost = _GAS_CONSTANT / 2 * sum(loss(rho, classical, n_frames) for loss in (chance_overlap, own_loss))
    if lost <= _SHORTFALL * entropy.schlitter:
        return ()
    share = lost / (lost + entropy.schlitter)
    return (
        f"These {n_frames} frames hold too few independent samples for {len(classical)} modes, so the "
        f"entropy is too low, by {share:.0%} or more. Use a longer run, or fewer atoms.",
    )


def oscillator_entropy(eigenvalues: Array, temperature: float) -> Entropy:
    """The entropies of modes with positive `eigenvalues` in u Å²."""
    alpha, omega = _alpha(eigenvalues, temperature)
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

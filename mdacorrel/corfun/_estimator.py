"""The options that define a correlation function, checked once."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, replace

import numpy as np

from .._support import units
from .._support.messages import check_choice, check_count, warn


@dataclass(frozen=True)
class Estimator:
    """What is averaged, and over which time origins. `correlate` describes the fields."""

    kind: str = "product"
    legendre: int | None = None
    method: str = "fft"
    n_lags: int | None = None
    origins: str = "all"
    long_tail: bool = False
    subtract_mean: bool = False
    normalize: bool | float = True
    average: bool = True
    unit_vectors: bool = True
    errors: str | None = "auto"
    kept: str = ""
    """Which origins count, in words, if not all of them do. Like `term`, it is no option of the user's."""
    term: str = ""
    """The formula in words, for a function that the other fields do not describe."""
    dipolar: bool = False
    """Whether the series holds the `dipolar_terms` of vectors, whose plain product is the function."""

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("product", "difference", "dihedral"))
        check_choice("method", self.method, ("fft", "direct"))
        check_choice("origins", self.origins, ("all", "equal", "blocks"))
        check_choice("errors", self.errors, ("auto", "members", "blocks", None))
        settled: dict[str, object] = {"normalize": _normalization(self.normalize)}
        for flag in ("long_tail", "subtract_mean", "average", "unit_vectors"):
            settled[flag] = bool(getattr(self, flag))
        if self.n_lags is not None:
            settled["n_lags"] = check_count("n_lags", self.n_lags)
        if self.legendre is not None:
            settled["legendre"] = check_count("legendre (None for the plain product)", self.legendre)
            if self.kind != "product":
                raise ValueError(f"legendre= does not go with kind={self.kind!r}; leave one of them out.")
            if not self.unit_vectors and self.legendre > 2:
                raise ValueError("unit_vectors=False is for legendre=1 or 2; leave it out for higher orders.")
        if self.kind == "dihedral" and self.subtract_mean:
            raise ValueError("The dihedral function depends on differences only; leave subtract_mean out.")
        if self.errors == "members" and not self.average:
            raise ValueError('errors="members" needs average=True; use errors="blocks" for single members.')
        if not self.is_plain_product:
            self._warn_of_idle_options(settled["normalize"])
            settled.update(normalize=False, long_tail=False)
        for field, value in settled.items():
            object.__setattr__(self, field, value)

    def _warn_of_idle_options(self, normalize: object) -> None:
        form = f"kind={self.kind!r}" if self.legendre is None else f"legendre={self.legendre}"
        if self.long_tail:
            remedy = "Leave it out."
            if self.kind != "difference":
                remedy = 'To take off a plateau, use correlation_time("exponential", plateau=True).'
            warn(f"long_tail is for the plain product, and has no effect with {form}. {remedy}")
        if not isinstance(normalize, bool):
            warn(
                f"normalize={normalize:g} is for the plain product, and has no effect with {form}. "
                "Multiply the result."
            )

    def as_dipolar(self) -> Estimator:
        """The same for the dipolar function."""
        if not (self.is_plain_product and self.unit_vectors):
            raise ValueError(
                "dipolar=True is P2 weighted by the lengths of the vectors. Leave out kind=, legendre= and "
                "unit_vectors=."
            )
        return replace(self, dipolar=True)

    @property
    def is_plain_product(self) -> bool:
        return self.kind == "product" and self.legendre is None and not self.term

    @property
    def needs_means(self) -> bool:
        return self.subtract_mean or self.long_tail

    def lags_for(self, n_frames: int) -> int:
        """The number of lags for a series of this length."""
        if n_frames < 2:
            raise ValueError("A correlation function needs at least 2 frames, but there is 1. Read more.")
        if self.n_lags is None:
            return 1 << ((n_frames // 2).bit_length() - 1)
        most = n_frames // 2 if self.origins == "equal" else n_frames
        if self.n_lags > most:
            why = ' (half of them, for origins="equal")' if self.origins == "equal" else ""
            raise ValueError(
                f"n_lags={self.n_lags} is too many for {n_frames} frames: use at most {most}{why}, "
                "or read more frames."
            )
        return self.n_lags

    def check_components(self, count: int) -> None:
        if self.legendre is not None and self.unit_vectors and count not in (2, 3):
            raise ValueError(
                f"Legendre functions are for vectors of 2 or 3 components, but this series has {count}. "
                "Give vectors, of shape (frames, 3) or (frames, members, 3), or leave legendre out."
            )

    def raw_unit(self, first: str, second: str) -> str:
        """The unit before normalising, from those of the two series."""
        if self.kind == "dihedral" or (self.legendre is not None and self.unit_vectors):
            return ""
        if self.kind == "difference":
            return units.power(first or second, 2)
        return units.power(units.multiply(first, second), self.legendre or 1)

    def symbol(self) -> str:
        if self.kind == "difference":
            return "mean square difference"
        if self.dipolar:
            return "dipolar function"
        return "C" if self.legendre is None else f"P{self.legendre}"

    def describe(self) -> str:
        """The formula, the divisor and the treatment of the mean, in one line."""
        if self.term:
            return self.term
        term = {
            "product": "a(t).b(t+k)",
            "difference": "|a(t) - b(t+k)|^2",
            "dihedral": "cos(a(t) - b(t+k))",
        }[self.kind]
        if self.legendre is not None:
            term = f"P{self.legendre}({term})" + (" of unit vectors" if self.unit_vectors else "")
        if self.dipolar:
            term = "P2(u(t).u(t+k)) / (r(t) r(t+k))^3"
        origins = {"all": "N-k origins", "equal": "N-M origins", "blocks": "origins M apart"}[self.origins]
        origins = f"the origins {self.kept}" if self.kept else origins
        mean = "means subtracted" if self.subtract_mean else "means kept"
        if self.long_tail and not self.subtract_mean:
            mean = "<a>.<b> subtracted"
        scale = "normalized" if self.normalize is True else f"multiplied by {self.normalize:g}"
        return f"mean of {term} over {origins}, {mean}, {scale if self.normalize else 'not normalized'}"


def _normalization(value: object) -> bool | float:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real) and value != 0 and math.isfinite(value):
        return float(value)
    raise ValueError(f"normalize must be True, False or a non-zero number to multiply by, not {value!r}.")

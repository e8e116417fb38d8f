"""CORFUN, SPECtrum and CLUSter."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from .. import charmmio
from .._support.messages import warn
from ..clustering import art2
from ..corfun import Correlation, correlate
from ..spectral import spectrum
from ._io import show
from ._series_table import Slot, check_pair, require_room, require_step, series_of
from ._session import Session
from ._words import Words


def corfun(session: Session, words: Words) -> None:
    table = session.table
    first, second = (table.find(words.next("a series")) for _ in range(2))
    first, second = (slots[:3] if slots[0].column.kind == "SDIP" else slots for slots in (first, second))
    check_pair(first, second, lengths="both are cut to the shorter")
    length = min(len(series_of(slots[:1])) for slots in (first, second))
    a = series_of(first, length)
    b = None if first == second else series_of(second, length).with_times(dt=a.dt, t0=a.t0)
    difference = words.choice("PRODuct", "DIFFerence") == "DIFF"
    p2 = words.choice("P0", "P1", "P2") == "P2" and not difference
    unscaled, factor = words.flag("NONOrm"), words.real("XNORm", 0.0)
    if p2 and any(not np.allclose(series.norm(), 1, atol=1e-3) for series in (a, b) if series is not None):
        warn(
            "P2 takes the vectors as they are, and these are not unit vectors. Put MANTIME NORMal before it."
        )
    compute = partial(
        correlate,
        a,
        b,
        kind="difference" if difference else "product",
        legendre=2 if p2 else None,
        unit_vectors=False,
        method="direct" if words.choice("FFT", "DIREct") == "DIRE" else "fft",
        long_tail=words.choice("LTC", "NLTC") == "LTC",
        normalize=factor or not unscaled,
        n_lags=words.integer("TOTAl"),
    )
    function = compute()
    if not (difference or p2):
        session.parameters.results["CFNORM"] = float(function.normalization)
    column = charmmio.Column(
        "CORR", np.zeros(0), kind="CORR", delta=first[0].column.step, secondary_code=1 + p2
    )
    table.correlation = Slot(column, axis=("lag", "ps"))
    table.correlation.fill(np.asarray(function))
    table.made = (table.correlation.column, function)
    show(session, [table.correlation])
    if session.reports and column.step > 0 and not difference:
        _say_correlation_time(
            session, partial(compute, errors=None)
        )  # the fit would be repeated for its error


def _say_correlation_time(session: Session, compute: Callable[[], Correlation]) -> None:
    """The manual calls it a poor estimate, and a function that does not decay has none."""
    with warnings.catch_warnings(), suppress(ValueError):
        warnings.simplefilter("ignore")
        estimate = compute().correlation_time("correl")
        assert not isinstance(estimate, tuple)
        session.say(f" CORRELATION TIME FROM ONE EXPONENTIAL (A ROUGH GUIDE): {estimate.value:.6g} PS")


def spectrum_command(session: Session, words: Words) -> None:
    slot = session.table.correlation
    if not slot.column.length:
        raise ValueError("There is no correlation function yet. Put CORFUN, or READ CORR, before SPECtrum.")
    require_step([slot], "SPECtrum")
    windows = [name for keyword, name in (("RAMP", "ramp"), ("SWITch", "switch")) if words.flag(keyword)]
    require_room((size := words.integer("SIZE")) or 0)
    result = spectrum(series_of([slot]), windows or None, size, words.flag("FOLD"), scaled=False)
    slot.fill(np.asarray(result), skip=1, delta=result.dt, offset=0.0)
    slot.axis = (result.time_name, result.time_unit)
    session.table.made = (slot.column, result)
    show(session, [slot])


def cluster(session: Session, words: Words) -> None:
    table, name = session.table, words.next("a series")
    slots = table.find(name)
    if (radius := words.real("RADIus")) is None:
        raise ValueError("CLUSter needs a RADIus.")
    n_features = words.integer("NFEAture", len(slots))
    slots = table.onward(name, max(n_features, len(slots)))
    length = min(len(series_of([slot])) for slot in slots)
    begin, stop = max(words.integer("BEGIn", 1), 1), words.integer("STOP", 0) or length
    if not begin <= min(stop, length):
        raise ValueError(
            f"BEGIn {begin} and STOP {stop} leave none of the {length} points, which count from 1."
        )
    centers, members, initial = (words.integer(unit, -1) for unit in ("UNICluster", "UNIMember", "UNIInit"))
    initial_centers = None
    if initial >= 0:
        with session.units.reading(initial) as stream:
            initial_centers = charmmio.read_centers(stream)
    session.clusters = clusters = art2(
        series_of(slots, length),
        radius,
        words.flag("ANGLe"),
        words.integer("MAXCluster", 50),
        max_iterations=words.integer("MAXIteration", 20),
        max_error=words.real("MAXError", 0.001),
        n_features=n_features,
        feature_step=words.integer("CSTEp"),
        start=begin - 1,
        stop=stop,
        initial_centers=initial_centers,
        like_charmm=session.like_charmm,
    )
    scale = f"RADIus is per feature, and so reaches {n_features**0.5:.3g} times as far, and " * (
        n_features > 1
    )
    session.differs(f"{scale}clusters are refined by the program's rules")
    text = charmmio.format_clusters(clusters, names=[slot.column.name for slot in slots])
    session.units.write(centers if centers >= 0 else session.print_unit, text)
    if members >= 0:
        first_column = table.slots.index(slots[0]) + 1 if slots[0] is not table.correlation else 1
        session.units.write(members, charmmio.format_membership(clusters, first_column=first_column))

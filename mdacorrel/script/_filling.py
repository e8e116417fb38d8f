"""TRAJectory and COOR DYNAmics: one pass over the frames."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from MDAnalysis.lib.distances import calc_bonds

from .. import analysis
from .._support.constants import KJ_PER_KCAL, PS_PER_AKMA
from .._support.messages import warn
from .._support.types import Array
from .._support.units import exponent_of
from ..covariance import covariance_matrix
from ..timeseries import TimeSeries
from ._recipes import Pass, Recipe
from ._series_table import TIME_AXIS, Slot, series_of
from ._session import Session
from ._single_frames import outside_correl, take_frame
from ._trajectory import Choice, Request, Trajectory, needed_files, opened, query
from ._words import Words

_LONGEST_BOND = 6.0  # Å, in a coarse-grained model
_ALONG_AXES = ("ATOM", "FLUC", "VECT", "VECM", "DIPO", "HELI", "INER", "MODE", "SDIP", "PRDI", "PRVE", "USER")
_EDITABLE_VALUES = ("USER", "GYRA", "DENS", "MODE", "TIME", "TEMP", "ZERO")


class _Reading:
    """The atoms, the fit and the frames that a command asks for."""

    def __init__(self, session: Session, words: Words) -> None:
        self.session, self._texts = session, (words.selection(), words.selection())
        self.orient, self._mass = words.flag("ORIEnt"), words.flag("MASS")
        if not self.orient and (self._mass or self._texts[1] is not None):
            warn("MASS and a second selection are for ORIEnt, and without it they do nothing.")
        self.request = Request.of(words)
        self.paths = needed_files(session, self.request)

    def start(self, trajectory: Trajectory) -> tuple[Pass, Choice]:
        session, request = self.session, self.request
        fields = ["velocities"] * request.velocities + ["positions"] * (self.orient or not request.velocities)
        needs_atoms = self._texts[0] is not None or session.structure_so_far is not None
        atoms = session.selected(self._texts[0]) if needs_atoms else trajectory.universe.atoms.indices
        choice = trajectory.choose(request, fields, session.like_charmm)
        return Pass(trajectory.universe, atoms, request.velocities), choice

    def _reference(self, trajectory: Trajectory, referred: Sequence[Array], first: int) -> Array:
        structure = self.session.structure
        if not (structure.comparison.defined.any() or structure.comparison.why_lost("positions")):
            if (positions := trajectory.frame(first)) is None:
                raise ValueError("A fit needs positions, and this trajectory has none. Leave out ORIEnt.")
            warn(
                "There are no comparison coordinates, so the first frame that is read becomes the reference."
            )
            structure.comparison.put("positions", slice(None), positions)
        return structure.positions(np.concatenate(referred), comparison=True)

    def count(self, run: Pass, choice: Choice, *series: Hashable) -> None:
        structure = self.session.structure_so_far
        reference = structure and structure.comparison.positions.tobytes()
        self.session.count_reading(
            *self.paths, *self._texts, choice.frames.tobytes(), reference, *run.used, *series
        )

    def run(self, trajectory: Trajectory, run: Pass, choice: Choice, analyses: Sequence[Any]) -> None:
        session, options = self.session, dict(self.session.run_options)
        if self.orient:
            fitted = run.selection if self._texts[1] is None else session.selected(self._texts[1])
            options |= {"orient": run.referring(fitted), "orient_mass": self._mass}
        if run.referred:
            options["reference"] = self._reference(trajectory, run.referred, choice.frames[0])
        if run.imaged and session.setting.lost_images:
            raise ValueError(f"The periodic images are not known: {session.setting.lost_images}")
        if run.imaged and run.universe.dimensions is None and session.setting.cell is not None:
            options["box"] = session.setting.cell
        if run.timed and len(np.unique(np.diff(choice.frames))) > 1:
            raise ValueError(
                "OMSC needs frames without repeats. Read each file by itself, or join them first."
            )
        stride = int(np.median(np.diff(choice.frames))) if len(choice.frames) > 1 else 1
        dt = choice.skip * choice.delta / stride
        analysis.Collection(analyses).run(frames=choice.frames, dt=dt if dt > 0 else 1.0, **options)


def _empty_slots(session: Session, velocities: bool) -> dict[tuple[Recipe, float, int], list[Slot]]:
    """The columns that have no points, by the analysis that they need."""
    groups: dict[tuple[Recipe, float, int], list[Slot]] = {}
    for slot in session.table.slots:
        if slot.column.length or (recipe := slot.recipe) is None:
            continue
        column = slot.column
        if recipe.source == ("coordinates" if velocities else "velocities"):
            remedy = (
                "ENTEr it after this command"
                if velocities
                else "Add VELOcity, or ENTEr it after this command"
            )
            raise ValueError(f"The series {column.name} is empty, but needs {recipe.source}. {remedy}.")
        edited = (
            column.kind != recipe.kind
            or (column.secondary_code != recipe.codes[slot.component] and recipe.kind != "MODE")
            or (column.value != recipe.value and recipe.kind not in _EDITABLE_VALUES)
        )
        if edited and recipe.kind != "ZERO":
            raise ValueError(
                f"The class, secondary code or value of {column.name} has been edited, which cannot change "
                "what it measures. ENTEr the series that is wanted."
            )
        groups.setdefault((recipe, column.value, column.secondary_code * (recipe.kind == "MODE")), []).append(
            slot
        )
    return groups


def _in_charmm_units(results: Any, n_frames: int) -> tuple[Array, str]:
    """The columns, with energies in kcal/mol and velocities in Å per AKMA time."""
    series = results.series
    if len(series) != n_frames:
        raise ValueError(
            f"Only {len(series)} of the {n_frames} frames have all that is needed. Choose those with SKIP."
        )
    if "count" in results:
        return np.column_stack([series, results["count"]]), ""
    factor = KJ_PER_KCAL ** -exponent_of(series.unit, "kJ") * PS_PER_AKMA ** -exponent_of(series.unit, "ps")
    unit = "" if series.unit == "mixed" else series.unit.replace("kJ", "kcal").replace("ps", "AKMA")
    return series.values.reshape(len(series), -1) * factor, unit


def _warn_if_split(session: Session, dimensions: Array | None) -> None:
    """CHARMM writes whole molecules, and so CORREL can do without images. Other programs need not."""
    structure = session.structure
    if dimensions is not None and len(bonds := structure.bonds):
        lengths = calc_bonds(*structure.main.positions[bonds.T])
        if lengths.max() > max(0.5 * dimensions[:3].min(), _LONGEST_BOND):
            warn(
                "The periodic boundary splits molecules, as at "
                f"{structure.describe(bonds[lengths.argmax()])}, and CORREL takes no images into "
                "account. Make them whole first (gmx trjconv -pbc mol), or use the Python classes, which do."
            )


def _warn_if_signs_matter(session: Session, reading: _Reading, recipes: Sequence[Recipe]) -> None:
    """COOR ORIEnt may leave the reference half a turn from where CHARMM would."""
    unfitted = [r for r in recipes if r.kind in ("FLUC", "MODE") or (r.kind, *r.codes) == ("RMS", 1)]
    affected = [r for r in recipes if r.kind in _ALONG_AXES] if reading.orient else unfitted
    if affected and (turned := session.structure.comparison.turned):
        warn(
            f"The COOR ORIEnt at {turned} may point two axes the other way than CHARMM would, and the "
            f"{affected[0].kind} series depends on that. To be sure, orient in CHARMM, and READ COOR here."
        )


def trajectory_command(session: Session, words: Words) -> None:
    if words.flag("QUERy"):
        return query(session, words)
    if session.table_so_far is None:
        return outside_correl(session, words)
    table, reading = session.table, _Reading(session, words)
    if table.covariance and table.n_passes:
        raise ValueError(
            "With COVAriance there can be only one TRAJectory command. END, and start a new CORREL."
        )
    groups = _empty_slots(session, reading.request.velocities)
    filled = [slot for slot in table.slots if slot.recipe is not None and not slot.column.length]
    if not groups:
        warn("No series is empty, so this fills none. ENTEr one, or empty one with EDIT TOTAl 0.")
    with opened(session, reading.paths, reading.request.velocities) as trajectory:
        run, choice = reading.start(trajectory)
        made = {key: key[0].build(run, slots[0].column) for key, slots in groups.items() if key[0].build}
        each = {
            key: made[key] if len(atoms) == 1 else analysis.Dihedral(run.atoms(atoms), pbc=False)
            for key in groups
            if (atoms := key[0].torsions) is not None and session.reports
        }
        reading.count(run, choice, *((key[0].kind, *key[0].codes, *key[1:]) for key in groups))
        if made:
            reading.run(trajectory, run, choice, list(dict.fromkeys([*made.values(), *each.values()])))
            if run.referred:
                _warn_if_signs_matter(session, reading, [key[0] for key in made])
            session.has_measured = True
        structure = session.structure_so_far
        taken = structure is not None and take_frame(session, trajectory, choice.frames[-1], structure.main)
        if taken and any(key[0].needs_whole for key in made) and not run.velocities:
            _warn_if_split(session, run.universe.dimensions)
    if note := "; and ".join(filter(None, (choice.other_steps, choice.other_time))):
        session.differs(note)
    times = choice.offset + choice.skip * choice.delta * np.arange(len(choice.frames))
    clock = {"skip": choice.skip, "delta": choice.delta, "offset": choice.offset}
    for key, slots in groups.items():
        if key in made:
            values, unit = _in_charmm_units(made[key].results, len(times))
        else:
            values, unit = times[:, None] * (key[1] if key[0].kind == "TIME" else 0.0) + 0.0, ""
        for slot in slots:
            slot.fill(values[:, slot.component], unit, velocity_code=int(run.velocities), **clock)
            slot.axis = TIME_AXIS
    table.n_passes += 1
    if session.reports:
        _report(session, filled, choice)
        for key, dihedrals in each.items():
            _report_transitions(session, groups[key][0].column.name, dihedrals.results.series)
    if table.covariance and filled:
        _keep_covariances(session, filled)


def _report(session: Session, slots: Sequence[Slot], choice: Choice) -> None:
    lines = [
        f" {len(choice.frames)} FRAMES, {choice.skip} STEPS APART",
        f" {'SERIES':8}{'AVERAGE':>15}{'FLUCTUATION':>15}",
    ]
    for slot in slots:
        column = slot.column
        is_torsion = column.kind in ("DIHE", "IMPR") and column.secondary_code == 1
        unwrap = is_torsion and bool(np.isfinite(column.values).all())
        summary = series_of([slot]).rename(unit="deg" if unwrap else "").summary(unwrap=unwrap)
        lines.append(f" {column.name:8}{summary.mean:15.6f}{summary.std:15.6f}")
        if is_torsion and (np.abs(np.diff(column.values)) > 180).any():
            lines[-1] += "   CROSSES 180: USE MANTIME CONT OR MAP BEFORE AVERAGING"
    session.say("\n".join(lines))


def _report_transitions(session: Session, name: str, dihedrals: TimeSeries) -> None:
    if not np.isfinite(dihedrals.values).all():
        return
    report = dihedrals.transitions()
    lines = [f" TRANSITIONS OF {name} BETWEEN THREE-FOLD WELLS: {report.total}"]
    rows = (np.ravel(column) for column in (report.count, report.net_rotation, report.last_well))
    for number, (count, rotation, well) in enumerate(zip(*rows, strict=True), 1):
        if count:
            lines.append(
                f"   DIHEDRAL{number:5d}:{count:8d}   NET ROTATION{rotation:9.0f}   LAST WELL{well:6.0f}"
            )
    session.say("\n".join(lines))


def _keep_covariances(session: Session, slots: Sequence[Slot]) -> None:
    """Each column becomes its row of the matrix, so that its points are the columns, from 1."""
    series = series_of(slots).rename(components=[slot.column.name for slot in slots])
    session.covariance = covariance_matrix(series)
    for slot, row in zip(slots, session.covariance.matrix, strict=True):
        slot.fill(row, skip=1, delta=1.0, offset=1.0)
        slot.axis = ("column", "")


def average_structure(session: Session, words: Words) -> None:
    """COOR DYNAmics: the mean positions, and the rms fluctuations as their weights."""
    structure, reading = session.structure, _Reading(session, words)
    target = structure.coordinates(words.flag("COMParison"))
    words.flag("NOPRint")
    if words.flag("PAX"):
        warn("PAX only reports, and is passed over.")
    words.finish("COOR DYNAmics")
    turned = structure.comparison.turned if reading.orient else ""
    if reading.request.velocities:
        raise ValueError("COOR DYNAmics averages coordinates. Leave out VELOcity.")
    with opened(session, reading.paths) as trajectory:
        run, choice = reading.start(trajectory)
        average = analysis.AverageStructure(run.atoms(), pbc=False)
        reading.count(run, choice)
        reading.run(trajectory, run, choice, [average])
    if choice.other_steps:
        session.differs(choice.other_steps)
    target.put("positions", run.selection, average.results.positions)
    target.put("weights", run.selection, average.results.rmsf)
    target.turned = target.turned or turned

"""Each type of series, against the manual's formula."""

import io
from pathlib import Path

import numpy as np
import pytest
from MDAnalysis.analysis.rms import rmsd
from MDAnalysis.lib.distances import calc_angles, calc_dihedrals, distance_array
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

from mdacorrel import CorrelWarning, analysis, charmmio
from mdacorrel.data import PSF
from mdacorrel.script import ScriptError

from .. import systems
from .conftest import AKMA, write_dcd

DEBYE = 4.8032047
REFERENCE = "read coor file comp unit 51 ifile 5\n"


@pytest.fixture
def measure(run):
    def measure(series, options="", before="", **more):
        result = run(f"{before}\ncorrel\nenter q {series}\ntraj firstu 51 {options}", **more)
        measure.notes = result.notes
        return np.asarray(result.series["q"])

    return measure


def unit(vectors):
    return vectors / norm(vectors, axis=-1, keepdims=True)


def torsion(x, *atoms):
    return np.degrees(calc_dihedrals(*(x[:, atom] for atom in atoms)))


def mean(x, weights):
    return np.average(x, axis=1, weights=weights)


def gyration(x, w):
    return np.sqrt(mean(((x - mean(x, w)[:, None]) ** 2).sum(2), w))


CASES = {
    "bond bynum 1 bynum 2 3 9": lambda x, m, q: norm(x[:, [0, 2]] - x[:, [1, 8]], axis=2).mean(1),
    "distance sele bynu 9 .or. bynu 3 end geometry": lambda x, m, q: norm(x[:, 2] - x[:, 8], axis=1),
    "theta 1 cay main 26 cy bynum 7": lambda x, m, q: np.degrees(calc_angles(x[:, 0], x[:, 4], x[:, 6])),
    "dihe bynu 1 5 7 9 5 7 9 15 notr": lambda x, m, q: (torsion(x, 0, 4, 6, 8) + torsion(x, 4, 6, 8, 14)) / 2,
    "improper bynu 5 1 7 6": lambda x, m, q: torsion(x, 4, 0, 6, 5),
    "atom xyz bynu 1 2 mass": lambda x, m, q: mean(x[:, :2], m[:2]),
    "atom r bynu 1 2": lambda x, m, q: norm(x[:, :2], axis=2).mean(1),
    "fluc y bynu 3": lambda x, m, q: x[:, 2, 1] - x[4, 2, 1],
    "vect z bynu 1 9": lambda x, m, q: x[:, 0, 2] - x[:, 8, 2],
    "atom dotp bynu 1 2 3 4": lambda x, m, q: (x[:, [0, 2]].mean(1) * x[:, [1, 3]].mean(1)).sum(1),
    "fluc cros bynu 1 9": lambda x, m, q: np.cross(x[:, 0] - x[4, 0], x[:, 8] - x[4, 8]),
    "vect crossproduct bynu 1 2 3 9 normal": lambda x, m, q: np.cross(
        unit(x[:, 0] - x[:, 1]), unit(x[:, 2] - x[:, 8])
    ),
    "hbond bynu 7 8 30": lambda x, m, q: norm(x[:, 6] - x[:, 29], axis=1),
    "hbond bynu 7 8 30 29 aangle": lambda x, m, q: np.degrees(calc_angles(x[:, 7], x[:, 29], x[:, 28])),
    "gyration mass": lambda x, m, q: gyration(x[:, :20], m[:20]),
    "density cut 12": lambda x, m, q: (norm(x[:, :20], axis=2) <= 12).sum(1) / (4 / 3 * np.pi * 12**3),
    "rms": lambda x, m, q: [rmsd(frame[:20], x[4, :20]) for frame in x],
    "rms mass orient": lambda x, m, q: [
        rmsd(frame[:20], x[4, :20], m[:20], superposition=True) for frame in x
    ],
    "dipole oxyz sele bynu 1:40 end": lambda x, m, q: DEBYE * q[:40] @ x[:, :40],
    "dipole mass sele bynu 1:2 end": lambda x, m, q: (
        DEBYE * q[:2] @ (x[:, :2] - mean(x[:, :2], m[:2])[:, None])
    ),
    "time akma": lambda x, m, q: 0.02 * np.arange(1, 41) / AKMA,
    "zero": lambda x, m, q: np.zeros(40),
}


@pytest.mark.parametrize("series", CASES)
def test_formulas(measure, peptide, xyz, series):
    expected = CASES[series](xyz, peptide.atoms.masses, peptide.atoms.charges)
    assert_allclose(measure(series, "sele bynu 1:20 end", REFERENCE), expected, rtol=1e-6, atol=2e-5)


@pytest.mark.parametrize(
    ("series", "make"),
    [
        ("helix sele type c* end", lambda u: analysis.HelixAxis(u.select_atoms("name C*"))),
        ("inertia sele resid 28 end", lambda u: analysis.Inertia(u.residues[2])),
        ("inertia trace", lambda u: analysis.Inertia(u, "moments")),
        ("inertia sele all end all", lambda u: analysis.Inertia(u, "axes")),
        ("drms sele type ca end", lambda u: analysis.DistanceRMSD(u.select_atoms("name CA"), reference=4)),
        (
            "puck atom bynu 1 5 7 9 15 17",
            lambda u: analysis.RingPucker(u.atoms[[0, 4, 6, 8, 14, 16]], radians=True),
        ),
        (
            "puck atom theta bynu 1 5 7 9 15 17",
            lambda u: analysis.RingPucker(u.atoms[[0, 4, 6, 8, 14, 16]], radians=True, component="theta"),
        ),
    ],
)
def test_types_that_the_library_checks(measure, peptide, series, make):
    expected = make(peptide).run(stop=40).results.timeseries
    assert_allclose(measure(series, before=REFERENCE).ravel(), expected.ravel(), atol=1e-9)


def test_sugar_pucker(measure, peptide):
    u = peptide.copy()
    u.residues[2].atoms[:5].names = ["O4'", "C1'", "C2'", "C3'", "C4'"]
    ours, theirs = (
        analysis.SugarPucker(u.residues[2], method=m).run(stop=40) for m in ("cremer-pople", "altona")
    )
    assert_allclose(measure("puck resi 28", topology=u), ours.results.timeseries)
    assert "Altona" in measure.notes[0]
    assert_allclose(
        measure("puck resi 28 segi main", topology=u, like_charmm=True), theirs.results.timeseries
    )
    assert_allclose(measure("puck resi 28 cp", topology=u, like_charmm=True), ours.results.timeseries)


def test_products_like_charmm(measure, xyz):
    measure("atom dotp bynu 1 9")
    assert "line 3" in measure.notes[0]
    assert_allclose(
        measure("atom dotp bynu 1 9", like_charmm=True), (unit(xyz[:, 0]) * unit(xyz[:, 8])).sum(1)
    )


def test_orient_has_its_own_selection(measure, peptide, xyz):
    fitted = measure("rms", "sele resid 28 end orient mass sele type ca end", REFERENCE)
    expected = analysis.RMSD(peptide.residues[2]).run(
        stop=40, orient="name CA", orient_mass=True, reference=4
    )
    assert_allclose(fitted, expected.results.timeseries, atol=1e-9)
    assert_allclose(
        measure("rms", "orient sele bynu 1:9 end", REFERENCE),
        measure("rms orie", "sele bynu 1:9 end", REFERENCE),
        atol=1e-7,
    )


def test_transitions_are_reported_unless_declined(run, all_frames):
    units = {51: write_dcd("long.dcd", all_frames[::10])}
    script = "correl\nenter chi dihe 3 n 3 ca 3 cb 3 cg {}\ntraj firstu 51"
    total = run(script.format(""), units=units).series["chi"].transitions().total
    assert f"WELLS: {total}\n" in run.printed
    for keyword, like_charmm, reported in (("notr", False, False), ("", True, False), ("tran", True, True)):
        run(script.format(keyword), units=units, like_charmm=like_charmm)
        assert ("TRANSITIONS" in run.printed) == reported


def test_velocities_stay_in_akma_units(measure, peptide):
    v = np.random.default_rng(0).normal(size=(6, 73, 3))
    units, m = {51: write_dcd("v.vel", v, kind=b"VELD", freedom=184)}, peptide.atoms.masses
    heat = (m * (v**2).sum(2)) / 0.001987204
    for series, options, expected in [
        ("atom xyz bynu 2", "", v[:, 1]),
        ("vect dotp bynu 1 2 3 4", "", ((v[:, 0] - v[:, 1]) * (v[:, 2] - v[:, 3])).sum(1)),
        ("temp", "", heat.sum(1) / 184),
        ("temp ndegf 10", "sele bynu 1:5 end", heat[:, :5].sum(1) / 10),
        ("temp ndegf -1", "sele bynu 1:5 end", heat[:, :5].sum(1) / 15),
        ("prve 1 mass", "", mean(v[:, :3], m[:3])),
        ("user 2 bynu 4", "", 2 * v[:, 3, 0]),
    ]:
        more = {"units": units, "user": lambda vectors, value: value * vectors[0, 0]}
        found = measure(series, f"velocity {options}", "proto define 1 pnum 3 sele all end", **more)
        assert_allclose(found, expected, rtol=1e-5, atol=1e-6)
    with pytest.warns(CorrelWarning, match="whole system's 184"):
        measure("temp", "velo sele bynu 1 end", units=units)
    with pytest.raises(ScriptError, match="needs coordinates"):
        measure("bond bynu 1 2", "velo", units=units)
    with pytest.raises(ScriptError, match="needs velocities"):
        measure("temp")


def test_modes(measure, peptide, xyz):
    modes, m = np.random.default_rng(0).normal(size=(2, 219)), peptide.atoms.masses
    lines = ["* modes", "*", f"{2:5d}{219:5d}{73:5d}"]
    for row in (m, [1, 2], *modes):
        lines += ["".join(f"{x:20.12E}" for x in row[at : at + 6]) for at in range(0, len(row), 6)]
    Path("modes.txt").write_text("\n".join(lines))
    before = f"{REFERENCE}vibran nmodes 2\nopen read card unit 1 name modes.txt\nread normal card unit 1"
    expected = (np.sqrt(m)[:, None] * (xyz - xyz[4]) * modes[1].reshape(73, 3))[:, :9].sum((1, 2))
    assert_allclose(measure("mode 2", "sele bynu 1:9 end", before), expected, atol=1e-8)


def test_an_edited_value_is_used_and_an_edited_class_is_refused(measure):
    assert_array_equal(measure("dens cut 1\nedit q value 12"), measure("dens cut 12"))
    with pytest.raises(ScriptError, match="has been edited"):
        measure("atom x bynu 1\nedit q second 2")


def test_covariance(run, xyz):
    script = "correl covariance\nenter a atom xyz bynu 1\nenter b atom x bynu 9\ntraj firstu 51\n"
    script += "write all unit 1 dumb\n"
    expected = np.cov(np.column_stack([xyz[:, 0], xyz[:, 8, 0]]).T, bias=True)
    assert_allclose(run(script).covariance, expected)
    assert_allclose(np.loadtxt("fort.1"), expected, atol=1e-6)
    with pytest.raises(ScriptError, match="only one"):
        run(script + "traj firstu 51")


def test_codes_in_the_header(run):
    entries = "enter a vect cros bynu 1 2 3 4\nenter b gyra\nenter c tors bynu 1 2 3 4"
    run(f"correl\n{entries}\ntraj firstu 51\nwrite all unit 1")
    found = [(c.kind, c.vector_code, c.secondary_code, c.value) for c in charmmio.read_file("fort.1").columns]
    assert found == [
        ("VECT", 3, 6, 0),
        ("VECT", 0, 7, 0),
        ("VECT", 0, 8, 0),
        ("GYRA", 1, 1, 9999),
        ("DIHE", 1, 1, 1),
    ]


@pytest.fixture
def water(run):
    x = np.float32(systems.water_motion(20, 6)[0]).astype(float)
    run.defaults = {"topology": systems.water_topology(20), "units": {51: write_dcd("w.dcd", x, box=20.0)}}
    return x


def test_cells_and_images(measure, water):
    assert_allclose(measure("cell all"), [[20, 20, 20, 90, 90, 90]] * 6)
    assert_allclose(measure("cell shape", topology=None), [[20, 0, 20, 0, 0, 20]] * 6, atol=1e-12)
    assert_allclose(measure("cell gamma"), 90)
    far = 3 * norm(water[0, ::3] - water[0, 0], axis=1).argmax()
    plain, pair = water[:, 0] - water[:, far], f"bynu 1 {far + 1}"
    assert_allclose(measure(f"vect xyz {pair}"), plain)
    assert_allclose(measure(f"vecm {pair}"), plain - 20 * np.round(plain / 20))
    units = {51: write_dcd("bare.dcd", water)}
    crystal = "crystal define cubic 9 9 9 90 90 90\ncrystal build cutoff 5 noper 0\nimage byres sele all end"
    assert_allclose(
        measure(f"vecm {pair}", before=crystal, units=units), plain - 9 * np.round(plain / 9), atol=1e-5
    )
    with pytest.raises(ScriptError, match="CRYStal"):
        measure(f"vecm {pair}", units=units)


def test_split_molecules_get_a_warning(measure, water):
    with pytest.warns(CorrelWarning, match="splits molecules"):
        measure("dipo", units={51: write_dcd("split.dcd", water % 20, box=20.0)})


def test_shells_and_prototypes(run, measure, water):
    shell = "shell nshl 2 shbo 7 9 solute sele ires 1 end solvent sele type ow .and. .not. ires 1 end"
    near = np.array([distance_array(x[3::3], x[:3], [20, 20, 20, 90, 90, 90]).min(1) for x in water])
    dipoles = DEBYE * np.einsum("a,fmac->fmc", [-0.8476, 0.4238, 0.4238], water.reshape(6, 20, 3, 3))
    for series, inside in (
        ("sdip", near < 7),
        ("sdip shell 2", (near >= 7) & (near < 9)),
        ("sdip bulk", near >= 9),
    ):
        expected = np.column_stack([(dipoles[:, 1:] * inside[..., None]).sum(1), 3 * inside.sum(1)])
        assert_allclose(measure(series, before=shell), expected, atol=1e-4)
    assert_array_equal(measure("satm bulk 5 hw1", before=shell), near[:, 3] >= 9)
    function = run(f"{shell}\ncorrel\nenter q sdip\ntraj firstu 51\ncorfun q q nonorm").correlation
    assert function[0] == pytest.approx((measure("sdip", before=shell)[:, :3] ** 2).sum(1).mean())
    proto = "proto define 2 sele ires 1 end sele ires 3:9 end"
    assert_allclose(measure("prdi 2", before=proto), dipoles[:, 2:9].sum(1), atol=1e-4)


@pytest.fixture
def force_field(run, peptide):
    """Parameters that are the same for all types."""
    pytest.importorskip("openmm")

    def entries(terms, numbers):
        return sorted({f"{' '.join(term.atoms.types)} {numbers}" for term in terms})

    types = dict(zip(peptide.atoms.types, peptide.atoms.masses, strict=True))
    lines = ["ATOMS", *(f"MASS {at} {kind} {mass}" for at, (kind, mass) in enumerate(types.items(), 1))]
    lines += ["BONDS", *entries(peptide.bonds, "300 1.2"), "ANGLES", *entries(peptide.angles, "40 110")]
    lines += [
        "DIHEDRALS",
        *entries(peptide.dihedrals, "0.5 3 0"),
        "IMPROPER",
        *entries(peptide.impropers, "9 0 0"),
    ]
    lines += [
        "NONBONDED",
        *(f"{kind} 0 -0.1 1.5" for kind in types),
        "HBOND AEXP 4 REXP 6 -",
        "CTONHB 50 CTOFHB 60",
    ]
    text = "\n".join([*lines, "N% O* -9 9", "NH* O -2.0 3.0", "END"])
    Path("par.inp").write_text(f"* parameters\n*\n{text}\n")
    head, _, tail = Path(PSF).read_text().partition("!NCRTERM")
    Path("plain.psf").write_text(head.rpartition("\n")[0].replace(" CMAP", "") if tail else head)
    run.defaults["topology"] = "plain.psf"
    return f"read para card\n* parameters\n*\n{text}"


def test_term_energies_are_in_kcal(measure, force_field, xyz):
    r = norm(xyz[:, 0] - xyz[:, 4], axis=1)
    assert_allclose(measure("bond bynu 1 5 energy", before=force_field), 300 * (r - 1.2) ** 2)
    expected = 0.5 * (1 + np.cos(3 * np.radians(torsion(xyz, 0, 4, 6, 8))))
    assert_allclose(measure("dihe bynu 1 5 7 9 ener", before="read para name par.inp"), expected, atol=1e-5)
    ratio = 3 / measure("hbond 4 n 2 o")
    assert_allclose(measure("hbond 4 n 2 o energy", before=force_field), 4 * ratio**6 - 6 * ratio**4)
    with pytest.raises(ScriptError, match="READ PARAmeter"):
        measure("bond bynu 1 5 energy")


def test_total_energy_and_score(measure, force_field, peptide):
    options = "cutnb 14 ctofnb 12 shift vshift cdie eps 1 ihbfrq 0"
    field = analysis.ForceField(io.StringIO(force_field), psf="plain.psf", nonbonded=options)
    expected = analysis.Energy(peptide, field).run(stop=3).results.timeseries / 4.184
    before = f"{force_field}\nnbonds {options}"
    assert_allclose(measure("energy", "stop 30", before), expected)
    score = analysis.OnsagerMachlup(peptide, 5, forcefield=field, normalize=True).run(stop=3, dt=0.02)
    assert_allclose(measure("omsc eta 5", "stop 30", before), score.results.timeseries)
    for setting in ("nbonds ihbfrq 9", "cons harm force 1"):
        with pytest.raises(ScriptError, match="OpenMM System"):
            measure("energy", before=f"{before}\n{setting}")


def test_surface(measure, force_field):
    pytest.importorskip("freesasa")
    alone = "sele atom main 27 ca .or. atom main 30 cat end"
    spheres = measure(f"surf resi {alone}", "stop 20 sele atom main 27 ca end", force_field)
    assert_allclose(spheres, [[4 * np.pi * 3.1**2, 0]] * 2, rtol=1e-3)
    contact = measure(
        "surf rprobe 1 weig cont sele bynu 1 end", "stop 20 sele bynu 1 end", "scalar wmain set 2"
    )
    assert_allclose(contact, 4 * np.pi * 2**2, rtol=1e-3)

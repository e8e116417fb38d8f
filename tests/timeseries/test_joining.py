import pytest
from numpy.testing import assert_array_equal

from mdacorrel import TimeSeries


@pytest.mark.parametrize("axis", ["members", "components"])
def test_stacking_undoes_splitting(vectors, axis):
    whole = getattr(TimeSeries, f"stack_{axis}")(*getattr(vectors, f"split_{axis}")())
    for attribute in ("values", "times", "name", "unit", "members", "components"):
        assert_array_equal(getattr(whole, attribute), getattr(vectors, attribute))


def test_names_become_labels():
    phi, psi = (
        TimeSeries([1, 2], 0.1, name="phi", unit="deg"),
        TimeSeries([3, 4], 0.1, name="psi", unit="deg"),
    )
    pair = phi.stack_components(psi)
    assert (pair.components, pair.unit) == (("phi", "psi"), "deg")
    assert phi.stack_members(psi).members == ("phi", "psi")
    assert phi.stack_components(psi.rename(unit="Å")).unit == ""
    assert_array_equal(phi.stack_components([5, 6]), [[1, 5], [2, 6]])


def test_concatenate(vectors):
    for whole in (
        vectors[:1].concatenate(vectors[1:9], vectors[9:]),
        vectors[:9].concatenate(vectors.values[9:]),
        vectors[:9].concatenate(vectors[9:].with_times(t0=0), retime=True),
    ):
        assert_array_equal(whole, vectors)
        assert (whole.t0, whole.dt, whole.members) == (10, 0.5, ("a", "b"))


def test_a_gap_between_parts_is_kept(vectors):
    with pytest.raises(ValueError, match="frames 4 and 5"):
        _ = vectors[:5].concatenate(vectors[6:]).dt


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda v, w: v.stack_members(w), "in Å and one in Å/ps"),
        (lambda v, w: v[:5].concatenate(w[5:]), "in Å and one in Å/ps"),
        (lambda v, w: v.stack_components(v[:, 0]), "equally many members"),
        (lambda v, w: v[:5].concatenate(v[4:]), "retime=True"),
        (lambda v, w: v.concatenate(v[::2], retime=True), "steps differ"),
        (lambda v, w: v.concatenate(v.histogram()), "Cannot join an axis"),
    ],
)
def test_errors_name_the_cause(vectors, others, call, message):
    with pytest.raises(ValueError, match=message):
        call(vectors, others)

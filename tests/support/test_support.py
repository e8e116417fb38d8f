import os
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants as si

from mdacorrel import CorrelWarning, TimeSeries
from mdacorrel._support import constants, messages, units
from mdacorrel._support.files import whole_file
from mdacorrel._support.threads import single_threaded, thread_count, thread_map


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("BOLTZMANN_SI", si.k),
        ("HBAR_SI", si.hbar),
        ("BOLTZMANN", si.R / 1000),
        ("LIGHT_SPEED", si.c * si.pico / si.centi),
        ("DEBYE_PER_E_ANGSTROM", si.e * si.angstrom / 3.335640952e-30),
        ("KJ_PER_KCAL", si.calorie),
        ("KJ_PER_MOL_PER_KINETIC", si.atomic_mass * (si.angstrom / si.pico) ** 2 * si.N_A / 1000),
        ("PS_PER_AKMA", si.angstrom * (si.atomic_mass * si.N_A / 4184) ** 0.5 / si.pico),
    ],
)
def test_constants(name, value):
    assert getattr(constants, name) == pytest.approx(value, rel=1e-8, abs=0)


def test_unit_labels():
    assert units.multiply("Å/ps", "Å") == "Å^2/ps"
    assert units.divide("kJ/mol", "K") == "kJ/(mol K)"
    assert units.divide("Å", "Å") == units.power("Å", 0) == ""
    assert units.power("cm^-1", 2) == "1/cm^2"
    assert units.same("Å ps", "ps Å")
    assert not units.same("Å", "Å^2")


@given(*[st.sampled_from(["", "Å", "1/ps", "Å^2/ps", "kJ/(mol K)", "cm^-1", "e Å"])] * 2)
def test_dividing_undoes_multiplying(first, second):
    assert units.same(units.divide(units.multiply(first, second), second), first)


def test_a_file_is_replaced_through_its_link_and_keeps_its_mode(tmp_path):
    target, link = tmp_path / "a.dat.gz", tmp_path / "link.dat.gz"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    with whole_file(link) as draft:
        draft.write_text("new")
        assert draft.name.endswith(".dat.gz")
        assert target.read_text() == "old"
    assert (target.read_text(), target.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o640, True)


def test_a_failed_write_leaves_no_trace(tmp_path):
    target = tmp_path / "a.dat"
    target.write_text("old")
    with pytest.raises(RuntimeError), whole_file(target) as draft:
        draft.write_text("half")
        raise RuntimeError
    assert (list(tmp_path.iterdir()), target.read_text()) == ([target], "old")


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with whole_file(tmp_path / "pipe") as path:
        assert path.is_fifo()


def test_paths_that_cannot_be_written(tmp_path):
    with pytest.raises(IsADirectoryError, match="folder"), whole_file(tmp_path):
        pass
    with pytest.raises(FileNotFoundError, match="Create it"), whole_file(tmp_path / "absent" / "a.dat"):
        pass


def test_a_warning_points_at_the_caller():
    with pytest.warns(CorrelWarning) as caught:
        TimeSeries([2]).arccos()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("value", [True, 0, -1, np.nan, np.inf, "3", None])
@pytest.mark.parametrize("check", [messages.check_count, messages.check_positive])
def test_bad_numbers_are_refused(check, value):
    with pytest.raises(ValueError, match="size must be"):
        check("size", value)


def test_good_options_pass():
    assert messages.check_count("n", np.int32(0), least=0) == 0
    assert messages.check_positive("dt", np.float32(0.5)) == 0.5
    messages.check_choice("window", None, (None, "hann"))
    with pytest.raises(ValueError, match="None, 'hann'"):
        messages.check_choice("window", "han", (None, "hann"))


def test_a_missing_extra_says_how_to_install_it():
    assert messages.require("os", "all", "This") is os
    with pytest.raises(ImportError, match=r'pip install "mdacorrel\[energy\]"'):
        messages.require("mdacorrel._absent", "energy", "This")


@pytest.mark.parametrize("verbose", [False, True])
def test_progress_bar(capsys, verbose):
    with messages.progress_bar(3, verbose=verbose) as bar:
        bar.update(3)
    assert ("3/3" in capsys.readouterr().err) == verbose


def test_thread_limits(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3,1")
    with single_threaded():
        assert set(thread_map(lambda _: threading.get_ident(), range(5))) == {threading.get_ident()}
    assert thread_count() == 3
    assert set(thread_map(lambda _: thread_count(), range(5))) == {1}
    monkeypatch.setenv("OMP_NUM_THREADS", "many")
    assert 1 <= thread_count() <= os.cpu_count()


def test_thread_map_is_ordered_and_lazy_and_passes_errors_on(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    source = iter(range(100))
    results = thread_map(str, source)
    assert [next(results), next(results)] == ["0", "1"]
    assert next(source) < 10
    results.close()
    with pytest.raises(ZeroDivisionError):
        list(thread_map(lambda x: 1 / x, [2, 1, 0]))

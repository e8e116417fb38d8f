import numpy as np
import pytest

import mdacorrel as mc
from mdacorrel._support.assumptions import as_history, assume, ledger


def test_an_assumption_is_said_once_and_reaches_every_ledger():
    with pytest.warns(mc.CorrelWarning) as caught, ledger() as outer:
        for _ in range(2):
            with ledger() as inner:
                assume("The step is taken as 1 ps.", "Give dt=.")
            assert inner == ["The step is taken as 1 ps."]
    assert outer == inner
    assert [str(each.message) for each in caught] == ["The step is taken as 1 ps. Give dt=."]


def test_strict_holds_within_an_inner_ledger():
    with ledger(strict=True), ledger(), pytest.raises(ValueError, match=r"strict=True\. Give dt="):
        assume("The step is taken as 1 ps.", "Give dt=.")


def test_assumptions_outlast_a_long_history():
    series = mc.TimeSeries(np.arange(8.0), history=["step"] * 150 + [*as_history(["A guess."])])
    for _ in range(300):
        series = series.abs()
    assert mc.correlate(series).assumptions == ("A guess.",)

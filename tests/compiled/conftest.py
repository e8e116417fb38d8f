import pytest

from mdacorrel import _compiled


@pytest.fixture(scope="session")
def kernels():
    if not _compiled.enabled:
        pytest.skip(_compiled.status())
    return _compiled.kernels


@pytest.fixture(params=["compiled", "numpy"])
def either_way(request, monkeypatch):
    """Runs a test with the extension, and without."""
    if request.param == "compiled":
        request.getfixturevalue("kernels")
    monkeypatch.setattr(_compiled, "enabled", request.param == "compiled")

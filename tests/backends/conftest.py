import pytest

from gridless_aoa_admm import AdmmBackend
from gridless_aoa_cvxpy import ScsBackend
from gridless_aoa_picos import CvxoptBackend, MosekBackend

BACKENDS = {
    "admm": AdmmBackend(),
    "admm-alone": AdmmBackend(newton=False, tolerance=1e-5),
    "cvxpy-scs": ScsBackend(),
    "picos-cvxopt": CvxoptBackend(),
    "picos-mosek": MosekBackend(),
}


@pytest.fixture(scope="session", params=BACKENDS)
def backend(request):
    """Each backend in turn. MOSEK joins by itself where it has a licence."""
    if reason := BACKENDS[request.param].unavailable_reason():
        pytest.skip(reason)
    return BACKENDS[request.param]

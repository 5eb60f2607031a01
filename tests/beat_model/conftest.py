import pytest


@pytest.fixture(scope="module")
def uncompiled():
    """Kernels run as Python: that checks bounds, and each would take seconds to compile alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SKBW_COMPILE", "never")
        yield

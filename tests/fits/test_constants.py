import pytest
import scipy.constants

from fits import constants


def test_each_constant_is_scipys():
    ours = {name: value for name, value in vars(constants).items() if not name.startswith("_")}
    assert len(ours) > 15
    for name, value in ours.items():
        assert value == pytest.approx(getattr(scipy.constants, name), rel=1e-9, abs=0), name

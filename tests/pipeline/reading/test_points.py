import numpy as np
import pytest

from pipeline.reading.point_tables import read_points
from rigs.errors import InputError

HEADER = "pressure [mbar],k_eff [mW/m/K]\n"
BODY = "0.001,1.25\n0.1,4.5\n1000,26\n"
UNITS = {"pressure": "mbar", "k_eff": "mW/m/K"}


@pytest.mark.parametrize(
    ("content", "units"),
    [
        (HEADER + BODY, None),
        ((HEADER + BODY).replace(",", "\t").encode("utf-16"), None),
        ((HEADER + BODY).translate(str.maketrans(",.", ";,")), UNITS),
        ((HEADER + BODY).replace(",", "  ").rstrip(), None),
        ("Perlite, lot 7\n\n Pressure (mbar) , K_EFF (mW/(m·K))\n" + BODY + "Mean,10.6\n", None),
        ("p / mbar,k / mW m-1 K-1\n" + BODY, None),
        ("pressure_mbar,k_eff mW/m/K\n" + BODY, None),
        ("pressure,k_eff\nmbar,mW/m/K\n" + BODY, None),
        ("pressure,k_eff\n0.1 Pa,1.25 mW/m/K\n0.1 mbar,4.5 mW/m/K\n1 bar,0.026 W/m/K\n", None),
        (HEADER + "1×10⁻³,1.25\n# 5,5\n1E-1,4.5\n1 000,26\n", None),
        ("name,k_eff,pressure\na,1.25,0.001\nb,4.5,0.1\nc,26,1000\nTotal,31,1000\n", UNITS),
        ("x,y\n" + BODY, UNITS),
        (BODY, UNITS),
        (BODY.replace(",", "; ").replace(".", ","), UNITS),
    ],
)
def test_same_points(write, content, units):
    points = read_points(write(content), units)
    np.testing.assert_allclose(points["pressure"], [0.1, 10, 1e5], rtol=1e-12)
    np.testing.assert_allclose(points["k_eff"], [1.25e-3, 4.5e-3, 26e-3], rtol=1e-12)


def test_temperatures_uncertainties_and_labels(write):
    points = read_points(
        write(
            "source,specimen,start,k_eff [mW/m/K],u_k_eff [%],warm [degC],u_warm [degC],heat [W]\n"
            "'=a.csv,007,2026-03-14T08:00:00,2,5,20,0.5,\n"
        )
    )
    (point,) = points.to_dict("records")
    assert (point["source"], point["specimen"]) == ("=a.csv", "007")
    assert [point[name] for name in ("u_k_eff", "warm", "u_warm")] == pytest.approx(
        [1e-4, 293.15, 0.5]
    )
    assert np.isnan(point["heat"])


@pytest.mark.parametrize(
    ("content", "units", "message"),
    [
        (BODY, None, "no header"),
        ("pressure,k_eff\n" + BODY, None, "'pressure' has no unit"),
        ("pressure [K],k_eff [W/m/K]\n" + BODY, None, "unit of temperature"),
        (HEADER + BODY, {"pressure": "torr"}, "is in mbar, but `units` says torr"),
        (HEADER + BODY + "<1e-5,1.2\n", None, "line 5: '<1e-5' under 'pressure"),
        (HEADER + "<1e-5,1.2\n" + BODY, None, "line 2: '<1e-5' under 'pressure"),
        (HEADER + BODY + "5,about 9\n", None, "line 5: 'about 9' under 'k_eff"),
        (HEADER + "5,about 9\n" + BODY, None, "line 2: 'about 9' under 'k_eff"),
        (HEADER + BODY + "5,9,5\n", None, "line 5: .*more fields"),
        (HEADER.replace(",", "\t") + "1,000\t26\n", None, "decimals or for thousands"),
        ("pressure [Pa],format_version\n1,2\n", None, "format version 2"),
        ("pressure [Pa],Pressure [torr]\n1,2\n", None, "two columns for pressure"),
        (HEADER, None, "no rows"),
    ],
)
def test_refusals(write, content, units, message):
    with pytest.raises(InputError, match=message):
        read_points(write(content), units)

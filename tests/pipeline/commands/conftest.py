from pathlib import Path

import pytest

PERLITE = "material: perlite\nbulk_density: 115 kg/m3\nparticle_size: 200 um\n"
# tests/checks/powder.csv, fesmire-perlite, whose α by eq. 11 is 0.004472.
CURVE = "0.001,0.83438\n1,1.1205\n10,3.1784\n100,13.008\n1000,23.248\n"
HEADER = "pressure [Pa],k_eff [mW/m/K]\n"
RIG = """\
cryogen: nitrogen
geometry: {shape: sphere, inner_diameter: 2.4 m, outer_diameter: 3.2 m}
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file into a fresh working folder, and return its name."""
    monkeypatch.chdir(tmp_path)

    def to_file(name, text):
        Path(name).write_text(text, encoding="utf-8")
        return name

    return to_file

import mpmath
import pytest

from golem_mp.demos import g_2, higgs, six_photon
from golem_mp.demos.four_photon import amplitude
from tests.demos.printed import demo, sections


def test_schwinger(capsys):
    moving, limit, wave_function = sections(demo(capsys, "g-2", "--digits", "40").out)
    assert moving["F2"] == moving["closed form"]
    assert abs(mpmath.mpf(moving["F2"]) - mpmath.log(4) / mpmath.sinh(mpmath.log(4))) < 1e-40
    assert abs(mpmath.mpf(limit["F2"]) - 1) < 1e-39
    assert wave_function["delta Z2"] == f"(-3.{'0' * 39})/eps - 4.{'0' * 39}"
    assert float(wave_function["its ultraviolet pole"]) == -1
    assert g_2._figure().axes[0].lines[1].get_ydata()[0] == pytest.approx(1, abs=1e-3)


def test_higgs(capsys, monkeypatch):
    monkeypatch.setattr(higgs, "ENERGIES", (346,))
    text, table = demo(capsys, "higgs").out.rsplit("\n\n", 1)
    light, heavy, boxes = sections(text)
    assert light["form factor"] == light["closed form"]
    assert light["form factor"].startswith("1.376")
    assert heavy["form factor"] == heavy["closed form"]
    assert (boxes["|F|"], boxes["|G|"]) == (boxes["|F| from OneLOop"], boxes["|G| from OneLOop"])
    assert table.splitlines()[2].split()[0] == "346"


def test_six_photons():
    """The whole demo takes too long, so these are its first row and the start of its approach."""
    published = six_photon.row(six_photon.event(0, 30), {"digits": 22}, with_doubles=False)
    assert abs(published.amplitude[0] / mpmath.mpf(six_photon.NINJA) - 1) < 1e-22
    far, near = (six_photon.row(six_photon.event("2.32", distance=x), {"digits": 4}, False) for x in ("1", "1/10"))
    assert abs(near.box[0] / far.box[0]) > 30
    assert abs(near.amplitude[0] / far.amplitude[0]) < 2


def test_four_photons_reach_euler_and_heisenberg(capsys):
    """At an energy of 10⁻⁸ of the mass, where a rounded i once gave 16% too much."""
    for section in sections(demo(capsys, "four-photon", "--mass", "1e8", "--digits", "14").out):
        assert section["amplitude"] == section["Euler-Heisenberg limit"]
    assert abs(amplitude(mass="1e-12")[0] / amplitude()[0] - 1) < 1e-15

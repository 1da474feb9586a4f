import gmpy2
import mpmath
import numpy as np
import pytest

import golem_mp as gm
from golem_mp import dirac, kinematics
from golem_mp.demos import four_photon
from golem_mp.demos.four_photon import amplitude
from tests.demos.printed import agree, demo, sections, series
from tests.support import assert_series


def closed_form(theta):
    t, u = -(mpmath.cos(theta / 2) ** 2), -(mpmath.sin(theta / 2) ** 2)
    log = mpmath.log(t / u)
    return -8 * (1 + (t - u) * log + (t * t + u * u) / 2 * (log**2 + mpmath.pi**2))


def test_the_demos_point_at_50_digits(capsys):
    printed = sections(demo(capsys, "four-photon", "--digits", "50").out)
    assert printed[2]["amplitude"].startswith("-7.839488539334")
    for section, expected in zip(printed, (8, -8, closed_form(mpmath.radians(15))), strict=True):
        assert section["amplitude"] == section["closed form"]
        assert agree(series(section["amplitude"]), [0, 0, expected], 49)
        poles = [series(text)[1] for name, text in section.items() if name.startswith("order")]
        assert abs(sum(poles)) < 1e-47 < 0.01 < min(map(abs, poles))
        assert section["poles of the sum"].startswith("0/eps^2 + 0/eps, within")


@pytest.mark.parametrize("angle", ["90", "-1234.5", "1e-20", "179.9999999999999999999999999"])
def test_any_angle(angle):
    value = amplitude(angle, 30)
    assert value.digits >= 30
    with mpmath.workdps(200):
        assert_series(value, [0, 0, closed_form(mpmath.radians(mpmath.mpf(angle)))], value.digits)


def test_radians_next_to_pi(capsys):
    angle = "3.14159265358979323846264338328"
    section = sections(demo(capsys, "four-photon", "--angle", angle, "--radians", "--digits", "20").out)[2]
    assert agree(series(section["amplitude"]), [0, 0, closed_form(mpmath.mpf(angle))], 19)


def test_fixed_precision_says_what_is_left():
    with pytest.warns(gm.PrecisionWarning):
        value = amplitude("1e-2", 40, escalate=False, method="reduce")
    assert 0 < value.digits < 30
    assert_series(value, [0, 0, closed_form(mpmath.radians(mpmath.mpf("1e-2")))], value.digits)


def test_every_backend_whatever_the_callers_precision(backend):
    with mpmath.workdps(5), gmpy2.context(precision=9):
        value = amplitude(70, 12, helicities="+-++", backend=backend)
    assert_series(value, [0, 0, -8], 12)


def test_the_polarisations_are_the_spinors():
    for p in four_photon.photons(gmpy2.mpq(2, 7)):
        for helicity in "+-":
            ours = np.array(four_photon.polarisation(p, helicity), dtype=float) * [1, 1, 1j, 1] / 2**0.5
            theirs = kinematics.polarisation(p, helicity, backend="float64")
            assert min(abs(ours - theirs).max(), abs(ours + theirs).max()) < 1e-15


def test_the_trace_is_n_dimensional():
    mu, nu, n = dirac.gamma("μ"), dirac.gamma("ν"), 4 - 2 * gm.eps
    a, b = four_photon._slash((2, 0, 0, 1)), four_photon._slash((3, 1, 0, 0))
    assert repr(dirac.trace(mu, a, mu, b)) == repr((2 - n) * 4 * 6)
    assert repr(dirac.trace(mu, nu, mu, nu)) == repr(4 * n * (2 - n))


def test_refusals():
    for angle in (0, 180, "-360.0"):
        with pytest.raises(gm.SingularError, match="forward and backward"):
            amplitude(angle)
    with pytest.raises(gm.InputError, match="four signs"):
        amplitude(helicities="++-")
    with pytest.raises(gm.InputError, match="must be real"):
        amplitude("1j")
    with pytest.raises(gm.InputError, match="past the limit of 1e-1000"):
        amplitude("1e-9000")


def test_overflow_in_fixed_precision_is_no_bad_input(capsys):
    printed = demo(capsys, "four-photon", "--angle", "1e-200", "--backend", "float64", "--fixed", status=1)
    assert sections(printed.out)[2]["amplitude"] == "(no good digit)"

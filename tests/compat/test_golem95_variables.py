"""Settings that are assigned as plain variables, as after Fortran's `use parametre`."""

import mpmath
import pytest

import golem_mp as gm
import golem_mp.compat.golem95 as g
from tests.support import assert_series

STAR = "from golem_mp.compat.golem95 import *"
BUBBLE = "initgolem95(2); s_mat[1, 2] = s_mat[2, 1] = -1; preparesmatrix()"


def program(*lines):
    namespace = {}
    exec("\n".join(lines), namespace)
    return namespace


@pytest.mark.parametrize(
    "lines",
    [
        [STAR, "mu2_scale_par = 3; digits = 40", BUBBLE, "result = a20(s_null)"],
        [STAR, "parametre.mu2_scale_par = 3; parametre.digits = 40", BUBBLE, "result = a20(s_null)"],
        [STAR, "digits = 40; mu2_scale_par = 1; parametre.mu2_scale_par = 3", BUBBLE, "result = a20(s_null)"],
        [STAR, "parametre.mu2_scale_par = 5; mu2_scale_par = 3; digits = 40", BUBBLE, "result = a20(s_null)"],
        [
            STAR,
            f"def inner(): {BUBBLE}; return a20(s_null)",
            "def main(): mu2_scale_par = 3; digits = 40; return inner()",
            "result = main()",
        ],
        [
            "from golem_mp.compat.golem95 import a20, digits, initgolem95, mu2_scale_par, preparesmatrix, s_mat",
            "mu2_scale_par = 3; digits = 40; method = 'mine'",
            BUBBLE,
            "result = a20([])",
        ],
    ],
)
def test_every_way_to_assign_takes_effect(lines):
    assert_series(program(*lines)["result"], [0, 1, 2 + mpmath.log(3)], 40)


def test_imported_variables_follow_the_library():
    first, second = program(STAR, "digits = 30"), program(STAR, BUBBLE)
    assert (first["b_ref"], second["digits"], g.digits) == (6, 30, 30)
    g.mu2_scale_par = 2
    assert first["mu2_scale_par"] == 2
    exec("mu2_scale_par = 1; rat_or_tot_par = rat; result = a21(1, s_null)", first)
    assert_series(first["result"], [0, -0.5, -1], 30)


def test_a_new_scale_needs_a_new_preparation():
    with pytest.raises(g.CallOrderError, match="mu2_scale_par has changed"):
        program(STAR, BUBBLE, "mu2_scale_par = 2", "a20(s_null)")


def test_the_variables_of_a_program_that_did_not_import_them_are_its_own():
    names = program("import golem_mp.compat.golem95 as g", "g.digits", "digits = 'many'", "g.gb0(-1, 0, 0, 1, 0)")
    assert (names["digits"], g.digits) == ("many", None)


@pytest.mark.parametrize(
    ("lines", "error", "cause"),
    [
        ([STAR, "digits = -1", BUBBLE], gm.InputError, "digits = -1"),
        ([STAR, "initgolem95(1)", "s_mat = [[-2]]", "preparesmatrix()"], gm.InputError, "cannot be replaced"),
        ([STAR, "def main(): s_mat = [[-2]]; preparesmatrix()", "initgolem95(1); main()"], gm.GolemWarning, "s_mat"),
        ([STAR, "mu_scale_par = 2", BUBBLE], gm.GolemWarning, "did you mean mu2_scale_par"),
        ([STAR, "RAT_OR_TOT_PAR = rat", BUBBLE], gm.GolemWarning, "did you mean rat_or_tot_par"),
        (
            ["from golem_mp.compat.golem95 import gb0", "rat_or_tot_par = 'rat'", "gb0(-1, 0, 0, 1, 0)"],
            gm.GolemWarning,
            "assign to parametre.rat_or_tot_par",
        ),
    ],
)
def test_an_assignment_without_effect_is_named(lines, error, cause):
    with pytest.raises(error, match=cause):
        program(*lines)
    assert_series([g.gb0(-1, 0, 0, 1, 0)], [2], 15)

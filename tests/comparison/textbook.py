"""Textbook formulas for scalar integrals, in which any one logarithm can be spoiled.

Each takes `ln`, which is called with a name and an argument, and gives the point and the Laurent coefficients.
"""

from mpmath import log, mpc, mpf, pi, polylog, sqrt

FAULTS = {
    "up": lambda ln: ln + 2j * pi,
    "down": lambda ln: ln - 2j * pi,
    "modulus": lambda ln: ln.real,
    "conjugate": lambda ln: ln.conjugate(),
}


def plus(invariant):
    """With its iδ. Those differ in size, so that no ratio lands on a cut."""
    return mpf(invariant) + mpc(0, "1e-30") * (1 + abs(mpf(invariant))) ** 0.5


def li2(x):
    return polylog(2, x)


def li2_of_ratio(ratio, its_log):
    """Li₂(1 − ratio), continued with the ratio's logarithm."""
    return pi**2 / 6 - li2(ratio) - its_log * log(1 - ratio)


def x_of(s, m0, m1):
    beta = sqrt(1 - 4 * m0 * m1 / (plus(s) - (m0 - m1) ** 2))
    return (beta - 1) / (beta + 1)


def poles(*terms):
    """Σ c exp(−ε L)/ε²."""
    return [sum(c * (-ln) ** n / (1, 1, 2)[n] for c, ln in terms) for n in range(3)]


def over(divisor, series, finite=0):
    return [z / divisor for z in (*series[:2], series[2] + finite)]


def higgs(ln, s, m2):
    m = sqrt(m2)
    return ([0, 0, s], [m2] * 3), [0, 0, ln("x", x_of(s, m, m)) ** 2 / (2 * s)]


def higgs_with_a_width(ln, s, m2):
    return higgs(ln, s, mpc(m2, -m2 / 8))


def higgs_to_z_photon(ln, s, z, m2):
    m = sqrt(m2)
    finite = (ln("s", x_of(s, m, m)) ** 2 - ln("z", x_of(z, m, m)) ** 2) / (2 * (s - z))
    return ([0, z, s], [m2] * 3), [0, 0, finite]


def one_mass_triangle(ln, s):
    return ([0, 0, s], [0] * 3), over(s, poles((1, ln("s", -plus(s)))))


def two_mass_triangle(ln, s, t):
    return ([0, t, s], [0] * 3), over(s - t, poles((1, ln("s", -plus(s))), (-1, ln("t", -plus(t)))))


def three_mass_triangle(ln, a, b, c):
    point, (a, b, c) = ([a, b, c], [0] * 3), sorted((a, b, c), key=abs)
    x, y = plus(a) / plus(c), plus(b) / plus(c)
    root = sqrt((1 - x - y) ** 2 - 4 * x * y)
    rho = 2 / (1 - x - y + root)
    phi = 2 * li2(-rho * x) + 2 * li2(-rho * y) + ln("x", rho * x) * ln("y", rho * y) + pi**2 / 3
    phi += ln("y/x", y / x) * ln("ratio", (1 + rho * y) / (1 + rho * x))
    return point, [0, 0, phi / (root * c)]


def heavy_exchange(ln, s, m2):
    r = -plus(s) / m2
    return ([0, 0, s], [0, m2, 0]), [0, 0, (li2(r) + ln("s", r) * ln("1+s", 1 - r)) / s]


def soft_triangle(ln, s, a, b):
    m0, m1 = sqrt(a), sqrt(b)
    x = x_of(s, m0, m1)
    lx = ln("x", x)
    finite = lx * (-lx / 2 + 2 * ln("1-x^2", 1 - x**2) + ln("m", m0 * m1)) - pi**2 / 6 + li2(x**2)
    finite += ln("m0/m1", m0 / m1) ** 2 / 2 + li2(1 - x * m0 / m1) + li2(1 - x * m1 / m0)
    return ([a, s, b], [0, a, b]), over(m0 * m1 * (1 - x**2) / x, [0, -lx, finite])


def massless_box(ln, s, t):
    ls, lt = ln("s", -plus(s)), ln("t", -plus(t))
    return ([0, 0, 0, 0, s, t], [0] * 4), over(
        s * t, poles((2, ls), (2, lt)), -(ln("s/t", plus(s) / plus(t)) ** 2) - pi**2
    )


def one_mass_box(ln, s, t, m):
    ls, lt, lm = ln("s", -plus(s)), ln("t", -plus(t)), ln("m", -plus(m))
    finite = -2 * li2_of_ratio(plus(m) / plus(s), lm - ls) - 2 * li2_of_ratio(plus(m) / plus(t), lm - lt)
    return ([0, 0, 0, m, s, t], [0] * 4), over(
        s * t, poles((2, ls), (2, lt), (-2, lm)), finite - (ls - lt) ** 2 - pi**2 / 3
    )


def easy_box(ln, s, t, a, b):
    named = {"s": s, "t": t, "a": a, "b": b}
    ls, lt, la, lb = (ln(name, -plus(p)) for name, p in named.items())
    finite = 2 * li2_of_ratio(plus(a) * plus(b) / (plus(s) * plus(t)), la + lb - ls - lt) - (ls - lt) ** 2
    for m, lm in ((a, la), (b, lb)):
        finite -= 2 * li2_of_ratio(plus(m) / plus(s), lm - ls) + 2 * li2_of_ratio(plus(m) / plus(t), lm - lt)
    return ([0, a, 0, b, s, t], [0] * 4), over(s * t - a * b, poles((2, ls), (2, lt), (-2, la), (-2, lb)), finite)


def hard_box(ln, s, t, a, b):
    named = {"s": s, "t": t, "a": a, "b": b}
    ls, lt, la, lb = (ln(name, -plus(p)) for name, p in named.items())
    finite = -2 * li2_of_ratio(plus(a) / plus(t), la - lt) - 2 * li2_of_ratio(plus(b) / plus(t), lb - lt)
    series = poles((2, ls), (2, lt), (-2, la), (-2, lb), (1, la + lb - ls))
    return ([0, 0, a, b, s, t], [0] * 4), over(s * t, series, finite - (ls - lt) ** 2)


def bhabha_box(ln, s, t, m2):
    x = x_of(s, sqrt(m2), sqrt(m2))
    lx = ln("x", x)
    series = over(m2 * t * (1 - x**2) / (2 * x), [0, -lx, lx * ln("t", -plus(t))])
    return ([m2, m2, m2, m2, t, s], [0, m2, 0, m2]), series


def light_by_light(ln, s, t, m2):
    u, v = -4 * m2 / plus(s), -4 * m2 / plus(t)
    bu, bv, b = sqrt(1 + u), sqrt(1 + v), sqrt(1 + u + v)
    total = 2 * ln("u/v", (b + bu) / (b + bv)) ** 2 - pi**2 / 2
    total += ln("u", (b - bu) / (b + bu)) * ln("v", (b - bv) / (b + bv))
    for name, bi in (("u+1", bu), ("v+1", bv)):
        total += 2 * li2((bi - 1) / (b + bi)) - 2 * li2(-(b - bi) / (bi + 1)) - ln(name, (bi + 1) / (b + bi)) ** 2
    return ([0, 0, 0, 0, s, t], [m2] * 4), [0, 0, 2 * total / (s * t * b)]


def higgs_box(ln, s, t, h, m2):
    beta = (1 + sqrt(1 + 4 * m2 * (h - s - t) / (s * t))) / 2

    def part(name, v):
        gamma = (1 + sqrt(1 - 4 * m2 / plus(v))) / 2
        both = gamma + beta - 1
        total = li2((gamma - 1) / both) - li2(gamma / both) + li2(1 - gamma / beta) - li2((beta - gamma) / (beta - 1))
        total += ln(f"{name}1", gamma) * ln(f"{name}2", both / beta)
        return total + ln(f"{name}3", gamma - 1) * ln(f"{name}4", (beta - 1) / both) + squares

    squares = (ln("beta", beta) ** 2 - ln("beta-1", beta - 1) ** 2) / 2
    finite = 2 * (part("s", s) + part("t", t) - part("h", h)) / ((2 * beta - 1) * s * t)
    return ([0, 0, 0, h, s, t], [m2] * 4), [0, 0, finite]


def twelve_dilogarithms(ln, a, b, c, m2):
    """Without the η terms. `ln` sets the sheet of each dilogarithm."""
    squares, masses = [b, c, a], [m2, 2 * m2, m2 / 4]
    alpha, total = sqrt(a**2 + b**2 + c**2 - 2 * (a * b + b * c + c * a)), 0
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        p, split = squares[i], masses[j] - masses[k]
        y = (
            p * (p - squares[j] - squares[k] + 2 * masses[i] - masses[j] - masses[k])
            - (squares[j] - squares[k]) * split
        )
        y = (y + alpha * (p - split)) / (2 * alpha * p)
        for sign in (1, -1):
            gap = y - (p - split + sign * sqrt((p - split) ** 2 - 4 * plus(p) * masses[k])) / (2 * p)
            for factor, z in ((1, (y - 1) / gap), (-1, y / gap)):
                total += factor * li2_of_ratio(1 - z, ln(f"{i} {sign} {factor}", 1 - z))
    return ([a, b, c], masses), [0, 0, total / alpha]

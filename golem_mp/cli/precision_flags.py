"""The flags that say how a command computes its values."""

import argparse
from dataclasses import replace

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.formats.records import Request
from golem_mp.precision.backends.registry import BALLS, HARDWARE, NAMES
from golem_mp.reduction import conventions
from golem_mp.stability.quadrature import INTEGRATORS, Quadrature
from golem_mp.stability.request import METHODS, Precision


def add_precision_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("precision and method")
    group.add_argument("--digits", metavar="N", help="good digits (default: 15; float64: 8; longdouble: 11)")
    group.add_argument("--backend", metavar="B", help=f"the arithmetic to start in: {', '.join(NAMES)}, {BALLS}")
    group.add_argument("--fixed", action="store_true", help="stay in that arithmetic, whatever is lost")
    group.add_argument("--method", metavar="M", default="auto", help=f"for triangles and boxes: {', '.join(METHODS)}")
    group.add_argument(
        "--integrator", metavar="I", default=Quadrature().integrator, help=f"for quadrature: {', '.join(INTEGRATORS)}"
    )
    group.add_argument("--tolerance", metavar="X", help="its relative error (default: that of the arithmetic)")
    group.add_argument(
        "--cut", metavar="X[,Y]", default="0.005", help="with --fixed, integrate below this B^; or for triangles,boxes"
    )


def add_convention_flag(parser: argparse.ArgumentParser) -> None:
    """Its value is None unless given, so that a record's own convention can apply."""
    parser.add_argument("--convention", metavar="C", help=f"the normalisation: {', '.join(conventions.NAMES)}")


def add_prove_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--prove", action="store_true", help="give a certain enclosure, as radius; needs python-flint")


def add_order_flags(parser: argparse.ArgumentParser) -> None:
    """Their values are None unless given, so that a record's own order or epsilon can apply."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--order", metavar="K", help=f"the last power of eps, up to {limits.ORDER} (default: 0)")
    group.add_argument("--epsilon", metavar="X", help="evaluate at this eps, with n = 4 - 2 eps, instead of expanding")


def precision_for(request: Request, options: argparse.Namespace, precision: Precision) -> Precision:
    """The flags' precision, with the digits, convention and order of a record where no flag overrides them."""
    if options.digits is None and precision.escalate and precision.backend not in HARDWARE:
        precision = replace(precision, digits=max(precision.digits, request.stated_digits))
    if getattr(options, "convention", None) is None and request.convention:
        precision = replace(precision, convention=request.convention)
    if getattr(options, "order", None) is None and getattr(options, "epsilon", None) is None:
        precision = replace(precision, order=request.expansion.order, epsilon=request.expansion.epsilon)
    return precision


def precision_from(options: argparse.Namespace) -> Precision:
    cuts = options.cut.split(",")
    # 0,005 is a decimal comma, not two cuts.
    if len(cuts) > 2 or (len(cuts) == 2 and all(cut.strip().isdecimal() for cut in cuts) and len(cuts[1]) > 1):
        raise InputError(f"--cut {quote(options.cut)} must be one number like 0.005, or two: triangles,boxes")
    quadrature = Quadrature(
        integrator=options.integrator, tolerance=options.tolerance, triangle_cut=cuts[0], box_cut=cuts[-1]
    )
    given = getattr(options, "convention", None)
    convention = conventions.DEFAULT if given is None else given
    orders = getattr(options, "order", None), getattr(options, "epsilon", None)
    return Precision.checked(
        options.digits,
        options.backend,
        not options.fixed,
        options.method,
        quadrature,
        convention,
        *orders,
        getattr(options, "prove", False),
    )

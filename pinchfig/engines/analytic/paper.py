"""The formulas of arXiv 2512.18761 as printed, in the paper's symbols.

`Delta` is the width of a half-rectangle and `D_y` that of the room, in m. `A` is A_{0,k}, the
squared radius that the antenna covers, and `C_0` is C_{0,k}, its SNR at 1 m. These forms cancel in
floating point; `analytic` decides where they can be trusted.
"""

import numpy as np
from numpy import arcsin, arcsinh, arctan, exp, log, pi, sqrt

from pinchfig.model.arrays import Floats, Mask, Real


def P_l(Delta: Floats, A: Floats, D_y: float) -> Floats:
    """Table I: the outage probability within a half-rectangle."""
    b2 = D_y**2 / 4
    with np.errstate(invalid="ignore", divide="ignore"):  # a row is undefined outside its case
        rows: list[tuple[Mask, Real]] = [
            (A <= 0, 1.0),
            (np.minimum(b2, Delta**2) >= A, 1 - pi * A / (2 * D_y * Delta)),
            (
                (Delta**2 <= A) & (b2 >= A),
                1 - A / (D_y * Delta) * arcsin(Delta / sqrt(A)) - sqrt(A - Delta**2) / D_y,
            ),
            (
                (b2 <= A) & (Delta**2 >= A),
                1 - A / (D_y * Delta) * arcsin(D_y / (2 * sqrt(A))) - sqrt(A - b2) / (2 * Delta),
            ),
            (
                Delta**2 + b2 > A,
                1
                - (A / (D_y * Delta))
                * (arcsin(Delta / sqrt(A)) - arcsin(sqrt(4 * A - D_y**2) / (2 * sqrt(A))))
                - sqrt(4 * A - D_y**2) / (4 * Delta)
                - sqrt(A - Delta**2) / D_y,
            ),
            (Delta**2 + b2 <= A, 0.0),
        ]
    return np.select([case for case, _ in rows], [value for _, value in rows])


def C_l(Delta: Floats, C_0: Floats, D_y: float, h: float) -> Floats:
    """Proposition 2: the ergodic rate within a half-rectangle, bit/s/Hz."""
    with_signal = I_i(C_0 + h**2, Delta, D_y) + I_j(C_0 + h**2, Delta, D_y)
    without = I_i(h**2, Delta, D_y) + I_j(h**2, Delta, D_y)
    rate: Floats = 2 / (Delta * D_y * log(2)) * (with_signal - without)
    return rate


def I_i(x: Real, Delta: Floats, D_y: float) -> Floats:
    """∫ Δ ln(Δ² + x + y²) dy from 0 to D_y/2."""
    integral: Floats = (
        Delta * D_y / 2 * log(D_y**2 / 4 + Delta**2 + x)
        - Delta * D_y
        + 2 * Delta * sqrt(Delta**2 + x) * arctan(D_y / (2 * sqrt(x + Delta**2)))
    )
    return integral


def I_j(x: Real, Delta: Floats, D_y: float) -> Floats:
    """∫ 2 √(x + y²) atan(Δ / √(x + y²)) dy from 0 to D_y/2."""
    root = sqrt(x + D_y**2 / 4)
    t = arcsinh(D_y / (2 * sqrt(x)))
    z_minus = Delta / sqrt(x) * (sqrt(1 + x / Delta**2) - 1)
    z_plus = Delta / sqrt(x) * (sqrt(1 + x / Delta**2) + 1)
    bracket = (
        (log(sqrt(x)) + t) * arctan(root / Delta)
        - log(sqrt(x)) * arctan(sqrt(x) / Delta)
        - pi / 2 * t
        - Ti_2(exp(t) * z_minus)
        + Ti_2(z_minus)
        - Ti_2(-exp(t) * z_plus)
        + Ti_2(-z_plus)
    )
    integral: Floats = (
        (D_y / 2 * root + x * log(D_y / 2 + root)) * arctan(Delta / root)
        - x * log(sqrt(x)) * arctan(Delta / sqrt(x))
        + Delta * D_y / 2
        - Delta * sqrt(x + Delta**2) * arctan(D_y / (2 * sqrt(x + Delta**2)))
        + x * bracket
    )
    return integral


def Ti_2(z: Floats) -> Floats:
    """The inverse tangent integral, Im Li₂(iz).

    >>> round(float(Ti_2(np.array(1.0))), 12)  # Catalan's constant
    0.915965594177
    """
    from scipy.special import spence  # slow to import, and only the rate needs it

    return np.asarray(spence(1 - 1j * z).imag)

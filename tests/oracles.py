"""Slow, direct answers that share no code, and no region logic, with pinchfig."""

import itertools
import math

import mpmath as mp
import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq


class Room:
    """Takes the config's parameter names."""

    def __init__(
        self, M=1, D_x=10, D_y=10, h=3, alpha=0.05, positions=(), selection="best", **link
    ):
        self.D, self.b, self.h, self.alpha = D_x, D_y / 2, h, alpha
        self.nearest = selection == "nearest"
        if M != "continuous":
            self.x = np.array(sorted(positions) or [(k + 0.5) * D_x / M for k in range(M)], float)
        link = {"gamma_t_db": 90, "gamma_thr_db": 20, "f_c_ghz": 28, **link}
        with mp.workdps(40):
            eta = (299792458 / (mp.mpf(link["f_c_ghz"]) * 10**9) / (4 * mp.pi)) ** 2
            C = eta * 10 ** (mp.mpf(link["gamma_t_db"]) / 10)
            self.eta = float(eta)
            self.C, self.K = float(C), C / 10 ** (mp.mpf(link["gamma_thr_db"]) / 10)

    def server(self, x, y):
        """The serving antenna of each user, by trying them all."""
        distance2 = (np.asarray(x)[..., None] - self.x) ** 2
        if self.nearest:
            return distance2.argmin(axis=-1)
        return (self.alpha * self.x + np.log(distance2 + y**2 + self.h**2)).argmin(axis=-1)

    def stretches(self, y):
        """Cut the line at every tie of any two antennas, and ask who serves each piece."""
        cuts = {0.0, self.D}
        for p, q in itertools.combinations(self.x, 2):
            cuts.add((p + q) / 2)
            # With t = x − p: a t² − 2 d t + d² + a r² = 0.
            d, a = q - p, -math.expm1(-self.alpha * (q - p))
            c = d * d + a * (y * y + self.h**2)
            if a > 0 and d * d > a * c:
                root = d + math.sqrt(d * d - a * c)
                cuts.update([p + c / root, p + root / a])
        cuts = np.array(sorted(cut for cut in cuts if 0 <= cut <= self.D))
        return list(
            zip(self.server((cuts[:-1] + cuts[1:]) / 2, y), cuts[:-1], cuts[1:], strict=True)
        )

    def outage(self, rectangles=False):
        """Integrate the uncovered height over x in mpmath, split at every possible kink."""
        with mp.workdps(40):
            x, b = [mp.mpf(p) for p in self.x], mp.mpf(self.b)
            A = [self.K * mp.exp(-self.alpha * p) - mp.mpf(self.h) ** 2 for p in x]
            if rectangles or self.nearest:
                strips = [([k], start, end) for k, start, end in self.stretches(self.b / 2)]
            else:
                strips = [(range(len(x)), 0, self.D)]
            area = 0
            for members, start, end in strips:
                cuts = {mp.mpf(start), mp.mpf(end)}
                for k, level, side in itertools.product(members, (0, b * b), (-1, 1)):
                    cuts.add(x[k] + side * mp.sqrt(max(A[k] - level, 0)))
                for i, j in itertools.combinations(members, 2):
                    if x[i] != x[j]:
                        cuts.add((x[i] + x[j]) / 2 + (A[i] - A[j]) / (2 * (x[j] - x[i])))
                for low, high in itertools.pairwise(sorted(c for c in cuts if start <= c <= end)):
                    top, k = max((A[k] - ((low + high) / 2 - x[k]) ** 2, k) for k in members)
                    if top < b * b:
                        area += b * (high - low)
                    if 0 < top < b * b:
                        area -= mp.quad(
                            lambda t, k=k: mp.sqrt(abs(A[k] - (t - x[k]) ** 2)), [low, high]
                        )
            return float(area / (self.D * b))

    def rate(self, rectangles=False):
        fixed = self.stretches(self.b / 2) if rectangles else None

        def line(y):
            return sum(self._fixed(self.x[k], *ends, y) for k, *ends in fixed or self.stretches(y))

        return self._mean_over_y(line) / math.log(2)

    def continuous_rate(self):
        def line(y):
            u, far = self._follows(y)
            peak = self.C / (u * u + y * y + self.h**2)
            moving = quad(
                lambda p: math.log1p(peak * math.exp(-self.alpha * p)), 0, far - u, **_TIGHT
            )[0]
            return self._fixed(0, 0, u, y) + moving + self._fixed(0, far, self.D, y)

        return self._mean_over_y(line) / math.log(2)

    def continuous_outage(self):
        """Over x this time: the covered height is the tallest disc of any position p."""
        K, alpha = float(self.K), self.alpha

        def height2(x):
            def slope(p):
                return 2 * (x - p) - alpha * K * math.exp(-alpha * p)

            # The slope is concave in p, so the one interior maximum lies beyond its top.
            top = min(math.log(alpha**2 * K / 2) / alpha, x) if alpha**2 * K > 2 else 0
            p = brentq(slope, top, x, xtol=1e-300) if slope(top) > 0 else 0
            return max(K * math.exp(-alpha * q) - (x - q) ** 2 for q in (0, p)) - self.h**2

        def falls_to(level):
            if height2(0) <= level or height2(self.D) >= level:
                return 0 if height2(0) <= level else self.D
            return brentq(lambda x: height2(x) - level, 0, self.D, xtol=1e-300, maxiter=2000)

        start, end = falls_to(self.b**2), falls_to(0)
        between, *_ = quad(
            lambda x: self.b - math.sqrt(max(height2(x), 0)),
            start,
            end,
            points=start + (end - start) * np.geomspace(1e-6, 0.9, 20),
            **_TIGHT,
        )
        return (between + self.b * (self.D - end)) / (self.D * self.b)

    def _follows(self, y):
        """Between which x the continuous antenna is away from the feed."""
        r2, alpha = y * y + self.h**2, self.alpha
        if alpha**2 * r2 >= 1:
            return 0.0, 0.0
        u = min(alpha * r2 / (1 + math.sqrt(1 - alpha**2 * r2)), self.D)

        def lead(x):
            return math.log((x * x + r2) / (u * u + r2)) - alpha * (x - u)

        if alpha * self.D <= 1 or lead(self.D) >= 0 or lead(1 / alpha) <= 0:
            return u, self.D if alpha * self.D <= 1 or lead(self.D) >= 0 else u
        return u, brentq(lead, 1 / alpha, self.D)

    def _fixed(self, p, start, end, y):
        """∫ ln(1 + γ) dx for an antenna at p, numerically, with x − p = r sinh t."""
        r = math.hypot(y, self.h)
        edges = np.linspace(math.asinh((start - p) / r), math.asinh((end - p) / r), 17)
        half = (edges[1] - edges[0]) / 2
        distance = r * np.cosh(edges[:-1, None] + half * (1 + _NODES))
        nats = np.log1p(self.C * math.exp(-self.alpha * p) / distance**2)
        return half * float((nats * distance * _WEIGHTS).sum())

    def _mean_over_y(self, line):
        """Adaptive in y = h sinh t, from many starting panels so that no small region is missed."""
        top = math.asinh(self.b / self.h)
        total, *_ = quad(
            lambda t: line(self.h * math.sinh(t)) * self.h * math.cosh(t),
            0,
            top,
            points=np.linspace(0, top, 12)[1:-1],
            **_TIGHT,
        )
        return total / (self.D * self.b)


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_TIGHT = {"epsabs": 0, "epsrel": 1e-12, "limit": 400, "full_output": 1}

"""Slow, direct answers that share no code, and no region logic, with pinchfig."""

import itertools
import math
from fractions import Fraction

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
        if not isinstance(M, str):
            self.x = np.array(sorted(positions) or [(k + 0.5) * D_x / M for k in range(M)], float)
        self.feed, self.segments = link.get("feed", "end"), link.get("segments", 1)
        if not isinstance(M, str):
            shares = [Fraction(p) / Fraction(D_x) for p in sorted(positions)]
            shares = shares or [Fraction(2 * k + 1, 2 * M) for k in range(M)]
            self.path = np.array([self._path(share * self.segments) for share in shares])
        link = {"gamma_t_db": 90, "gamma_thr_db": 20, "f_c_ghz": 28, **link}
        with mp.workdps(40):
            eta = (299792458 / (mp.mpf(link["f_c_ghz"]) * 10**9) / (4 * mp.pi)) ** 2
            C = eta * 10 ** (mp.mpf(link["gamma_t_db"]) / 10)
            self.eta = float(eta)
            self.C, self.K = float(C), C / 10 ** (mp.mpf(link["gamma_thr_db"]) / 10)

    def _path(self, place):
        """ℓ for a position given exactly, in segments: the least over the pieces that hold it."""
        within = [
            place - n for n in (math.floor(place), math.ceil(place) - 1) if 0 <= n < self.segments
        ]
        way = {
            "end": lambda s: s,
            "centre": lambda s: abs(s - Fraction(1, 2)),
            "both": lambda s: min(s, 1 - s),
        }
        return float(min(map(way[self.feed], within)) * Fraction(self.D) / self.segments)

    def ties(self, y):
        """Every x on the line at which two antennas are equally near, or equally strong."""
        cuts = {0.0, self.D}
        for (ell_p, p), (ell_q, q) in itertools.combinations(
            sorted(zip(self.path, self.x, strict=True)), 2
        ):
            cuts.add((p + q) / 2)
            # With t the way from p towards q: a t² − 2 d t + d² + a r² = 0.
            d, a = abs(q - p), -math.expm1(-self.alpha * (ell_q - ell_p))
            c = d * d + a * (y * y + self.h**2)
            if a > 0 and d * d > a * c:
                root = math.copysign(d + math.sqrt(d * d - a * c), q - p)
                cuts.update([p + c / root, p + root / a])
        return np.array(sorted(cut for cut in cuts if 0 <= cut <= self.D))

    def server(self, x, y):
        """The serving antenna of each user, by trying them all."""
        distance2 = (np.asarray(x)[..., None] - self.x) ** 2
        if self.nearest:
            return distance2.argmin(axis=-1)
        return (self.alpha * self.path + np.log(distance2 + y**2 + self.h**2)).argmin(axis=-1)

    def stretches(self, y):
        """Cut the line at every tie of any two antennas, and ask who serves each piece."""
        cuts = self.ties(y)
        return list(
            zip(self.server((cuts[:-1] + cuts[1:]) / 2, y), cuts[:-1], cuts[1:], strict=True)
        )

    def outage(self):
        """Integrate the uncovered height over x in mpmath, split at every possible kink."""
        with mp.workdps(40):
            x, b = [mp.mpf(p) for p in self.x], mp.mpf(self.b)
            A = [self.K * mp.exp(-self.alpha * mp.mpf(p)) - mp.mpf(self.h) ** 2 for p in self.path]
            if self.nearest:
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
            return sum(
                self._fixed(self.x[k], *ends, y, self.path[k])
                for k, *ends in fixed or self.stretches(y)
            )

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

    def _fixed(self, p, start, end, y, path=0):
        """∫ ln(1 + γ) dx for an antenna at p, numerically, with x − p = r sinh t."""
        r = math.hypot(y, self.h)
        edges = np.linspace(math.asinh((start - p) / r), math.asinh((end - p) / r), 17)
        half = (edges[1] - edges[0]) / 2
        distance = r * np.cosh(edges[:-1, None] + half * (1 + _NODES))
        nats = np.log1p(self.C * math.exp(-self.alpha * path) / distance**2)
        return half * float((nats * distance * _WEIGHTS).sum())

    def _mean_over_y(self, line, kinks=(), **tolerance):
        """Adaptive in y = h sinh t, from many starting panels so that no small region is missed."""
        top = math.asinh(self.b / self.h)
        total, *_ = quad(
            lambda t: line(self.h * math.sinh(t)) * self.h * math.cosh(t),
            0,
            top,
            points=np.union1d(np.linspace(0, top, 12)[1:-1], np.arcsinh(np.divide(kinks, self.h))),
            **_TIGHT | tolerance,
        )
        return total / (self.D * self.b)


class Field(Room):
    """Any feed, blockage and one radiating antenna, from each user's own links."""

    def __init__(self, blockage_per_m=0, blockage_per_m2=0, **given):
        super().__init__(**given)
        self.M, self.betas = given.get("M"), (blockage_per_m, blockage_per_m2)
        L = self.D / self.segments
        falls = {"end": [(0, 1)], "centre": [(0.5, 0), (0.5, 1)], "both": [(0, 0.5), (1, 0.5)]}
        ends = [
            (L * (n + a), L * (n + b)) for n in range(self.segments) for a, b in falls[self.feed]
        ]
        self.feeds, self.tails = np.array(ends).T

    def links(self, x, y):
        """Each user's usable links, strongest first: their gains, their d², and which they are."""
        x, r2 = x[:, None], y * y + self.h**2
        if isinstance(self.M, str):
            low, high = np.minimum(self.feeds, self.tails), np.maximum(self.feeds, self.tails)
            u = (
                0
                if self.M == "overhead"
                else self.alpha * r2 / (1 + np.sqrt(np.maximum(1 - self.alpha**2 * r2, 0)))
            )
            p = np.clip(x - np.sign(self.tails - self.feeds) * u, low, high)
            p = np.hstack([self.feeds + 0 * p, p])
            path = np.abs(p - np.tile(self.feeds, 2))
        else:
            p, path = self.x, self.path
        d2 = (x - p) ** 2 + r2
        gain = np.exp(-self.alpha * path) / d2
        by_distance = self.M == "overhead" or (self.nearest and self.M != "continuous")
        order = np.argsort(np.abs(x - p) if by_distance else -gain, axis=1, kind="stable")
        order = order[:, :1] if by_distance or self.M == "continuous" else order
        return np.take_along_axis(gain, order, 1), np.take_along_axis(d2, order, 1), order

    def mean(self, metric):
        K = float(self.K)

        def of_users(x, y):
            gain, d2, _ = self.links(x, y)
            p = np.exp(-self.betas[0] * np.sqrt(d2) - self.betas[1] * d2)
            if metric == "outage":
                return np.where(K * gain >= 1, 1 - p, 1).prod(axis=1)
            before = np.hstack([np.ones((len(x), 1)), (1 - p).cumprod(axis=1)[:, :-1]])
            return (p * before * np.log1p(self.C * gain)).sum(axis=1) / math.log(2)

        def line(y):
            edges = np.unique(np.clip(self._cuts(y, K * (metric == "outage")), 0, self.D))
            half = np.diff(edges)[:, None] / 2
            x = edges[:-1, None] + half * (1 + _NODES)
            return float((of_users(x.ravel(), y) * (half * _WEIGHTS).ravel()).sum())

        # Where a disc ends, or leaves a wall or the point between two antennas.
        x, path = (self.feeds, 0) if isinstance(self.M, str) else (self.x, self.path)
        widths = np.array([0 * x, x, self.D - x, np.diff(x, prepend=0) / 2])
        y2 = (K * np.exp(-self.alpha * path) - self.h**2 - widths**2).ravel()
        kinks = np.sqrt(y2[(y2 > 0) & (y2 < self.b**2)]) if metric == "outage" else []
        return self._mean_over_y(line, kinks, epsrel=1e-8)

    def _cuts(self, y, K):
        r = math.hypot(y, self.h)
        centres = self.feeds if isinstance(self.M, str) else self.x
        offsets = min(r, 1 / (sum(self.betas) + 1e-9)) * 2.0 ** np.arange(-1, 21)
        cuts = [np.linspace(0, self.D, 33), centres, self.tails]
        cuts += [(centres[:, None] + side * offsets).ravel() for side in (-1, 1)]
        if not isinstance(self.M, str):
            reach = np.sqrt(np.maximum(K * np.exp(-self.alpha * self.path) - r * r, 0))
            return np.concatenate([*cuts, self.ties(y), self.x - reach, self.x + reach])

        def state(x):
            gain, _, which = self.links(x, y)
            return 2 * which[:, 0] + (K * gain[:, 0] >= 1)

        # Narrow down every step of the scan in which the link or its coverage changes.
        scan = np.unique(np.clip(np.concatenate(cuts), 0, self.D))
        low, high = scan[:-1], scan[1:]
        for _ in range(6):
            x = np.linspace(low, high, 41).T
            row, column = np.nonzero(np.diff(state(x.ravel()).reshape(x.shape)))
            # Where the peak leaves a feed, rounding makes the two take turns.
            _, first = np.unique(np.round(x[row, column] / self.D, 7), return_index=True)
            low, high = x[row, column][first], x[row, column + 1][first]
            if not len(low):
                break
        return np.concatenate([scan, low])


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_TIGHT = {"epsabs": 0, "epsrel": 1e-12, "limit": 400, "full_output": 1}

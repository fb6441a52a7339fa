"""Every parameter, declared once. The reader, the schema, the CSV and the labels follow from it."""

import math
import operator
from functools import partial

import numpy as np

from pinchfig.model.access import ACCESS, POWER_CONTROLS
from pinchfig.model.antennas import ARRAY, PLACEMENTS
from pinchfig.model.budget import wavelength
from pinchfig.model.one_user import ANY, CONTINUOUS, OVERHEAD, SELECTIONS
from pinchfig.model.parameter import Conversion, Parameter

NO_SCHEME = "none"
FUNCTIONS = "scheme", "measure"
"""The parameters whose values are a user's functions."""
AIMS = "auto", "sum_rate", "worst_rate", "power", "secrecy"
MAX_POSITIONS = 256
MAX_OPTIMISED = 64

_PER_DB = math.log(10) / 10


_of_several_users = partial(Parameter, group="users")
_length = partial(Parameter, limits=(0, 10_000), open_limits=True, unit="m")

# The order is that of the columns of data.csv, so a new parameter comes last.
_DECLARED = (
    Parameter(
        "M",
        "number of antennas",
        default=1,
        limits=(1, 10_000),
        symbol="M",
        whole=True,
        words=(CONTINUOUS, OVERHEAD, ARRAY),
    ),
    Parameter("D_x", "room length", default=10.0, limits=(0.01, 10_000), unit="m", symbol="D_x"),
    Parameter("D_y", "room width", default=10.0, limits=(0.01, 10_000), unit="m", symbol="D_y"),
    Parameter("h", "waveguide height", default=3.0, limits=(0.01, 1_000), unit="m", symbol="h"),
    Parameter(
        "alpha",
        "power attenuation",
        default=0.05,
        limits=(0, 10),
        unit="1/m",
        symbol=r"\alpha",
        aliases=("α",),
    ),
    Parameter(
        "alpha_db_per_m",
        "power attenuation",
        limits=(0, 10 / _PER_DB),
        unit="dB/m",
        symbol=r"\alpha",
        conversion=Conversion("alpha", lambda db, _: db * _PER_DB, lambda a, _: a / _PER_DB),
    ),
    Parameter(
        "gamma_t_db",
        "transmit SNR",
        default=90.0,
        limits=(-50, 250),
        unit="dB",
        symbol=r"\gamma_t",
        aliases=("gamma_t", "γ_t", "γ_t_db"),
    ),
    Parameter(
        "P_t_dbm",
        "transmit power",
        limits=(-300, 350),
        unit="dBm",
        symbol="P_t",
        conversion=Conversion(
            "gamma_t_db", lambda dbm, noise: dbm - noise, lambda snr, noise: snr + noise
        ),
    ),
    Parameter(
        "P_t_mw",
        "transmit power",
        limits=(1e-30, 1e35),
        unit="mW",
        symbol="P_t",
        conversion=Conversion(
            "gamma_t_db",
            lambda mw, noise: 10 * np.log10(mw) - noise,
            lambda snr, noise: 10 ** ((snr + noise) / 10),
        ),
    ),
    Parameter(
        "noise_dbm",
        "noise power",
        default=-90.0,
        limits=(-250, 100),
        unit="dBm",
        symbol=r"\sigma^2",
        aliases=("σ²", "sigma2"),
    ),
    Parameter(
        "gamma_thr_db",
        "outage threshold",
        default=20.0,
        limits=(-50, 100),
        unit="dB",
        symbol=r"\gamma_{\mathrm{thr}}",
        aliases=("gamma_thr", "γ_thr", "γ_thr_db"),
    ),
    Parameter(
        "rate_thr",
        "rate threshold",
        limits=(math.log2(1 + 1e-5), math.log2(1 + 1e10)),
        unit="bit/s/Hz",
        symbol=r"R_{\mathrm{thr}}",
        conversion=Conversion(
            "gamma_thr_db",
            lambda rate, _: 10 * np.log10(np.expm1(rate * math.log(2))),
            lambda db, _: np.log1p(10 ** (db / 10)) / math.log(2),
        ),
    ),
    Parameter(
        "f_c_ghz",
        "carrier frequency",
        default=28.0,
        limits=(0.1, 10_000),
        unit="GHz",
        symbol="f_c",
        aliases=("f_c",),
    ),
    Parameter(
        "n_eff",
        "effective refractive index",
        default=1.4,
        limits=(1, 100),
        symbol=r"n_{\mathrm{eff}}",
    ),
    Parameter("selection", "which antenna serves a user", "best", words=SELECTIONS.keys()),
    Parameter("placement", "where the antennas stand", "uniform", words=PLACEMENTS.keys()),
    Parameter("positions", "antenna positions", default=(), limits=(0, 10_000), unit="m"),
    Parameter("feed", "where each segment is fed", "end", words=("end", "centre", "both")),
    Parameter("segments", "number of segments", 1, limits=(1, 1_000), symbol="N", whole=True),
    Parameter(
        "blockage_per_m",
        "blockage",
        default=0.0,
        limits=(0, 10),
        unit="1/m",
        symbol=r"\beta_1",
        aliases=("β1",),
    ),
    Parameter(
        "blockage_per_m2",
        "blockage",
        default=0.0,
        limits=(0, 10),
        unit="1/m²",
        symbol=r"\beta_2",
        aliases=("β2",),
    ),
    Parameter(
        "max_active",
        "maximum number of active antennas",
        default=1,
        limits=(1, 10_000),
        symbol=r"M_{\mathrm{a}}",
        whole=True,
        words=(ANY,),
    ),
    Parameter("scheme", "a function of your own", NO_SCHEME, words=(NO_SCHEME,)),
    _of_several_users("users", "number of users", 1, limits=(1, 64), symbol="K", whole=True),
    _of_several_users("guides", "number of waveguides", 1, limits=(1, 64), symbol="G", whole=True),
    _of_several_users(
        "guide_spacing",
        "waveguide spacing",
        limits=(0, 10_000),
        unit="m",
        symbol=r"\Delta y",
        default_from=(operator.truediv, ("D_y", "guides")),
    ),
    _of_several_users("areas", "where the users stand", "floor", words=("floor", "strips")),
    _of_several_users("access", "how the users share the system", "tdma", words=ACCESS.keys()),
    _of_several_users(
        "shares", "each user's fraction of the power or the time", words=("equal", "full")
    ),
    _of_several_users(
        "report", "user", "all", (1, 64), symbol="k", whole=True, words=("all", "worst", "each")
    ),
    _length(
        "min_spacing",
        "minimum antenna spacing",
        symbol=r"\Delta_{\min}",
        default_from=(lambda f_c: wavelength(f_c) / 2, ("f_c_ghz",)),
    ),
    _length(
        "search_step",
        "search step",
        symbol=r"\Delta_{\mathrm{s}}",
        default_from=(lambda f_c: wavelength(f_c) / 10, ("f_c_ghz",)),
    ),
    Parameter(
        "search_sweeps",
        "maximum number of search iterations",
        20,
        (0, 100),
        symbol=r"N_{\mathrm{s}}",
        whole=True,
    ),
    Parameter("power_control", "how the powers are chosen", "none", words=POWER_CONTROLS),
    Parameter("percentile", "percentile", "none", (0, 100), open_limits=True, words=("none",)),
    Parameter("output", "which of a scheme's named results"),
    Parameter("aim", "the objective of the placement", "auto", words=AIMS),
    Parameter(
        "rician_k_db",
        "Rician factor",
        "none",
        (-100, 100),
        unit="dB",
        symbol="K_R",
        words=("none",),
    ),
    Parameter("user_error", "user position error", 0.0, (0, 1_000), unit="m", symbol=r"\sigma_u"),
    Parameter(
        "antenna_error", "antenna position error", 0.0, (0, 10), unit="m", symbol=r"\sigma_a"
    ),
    Parameter("csi", "the channel state information", "measured", words=("measured", "geometric")),
    Parameter("csi_error", "channel estimation error", 0.0, (0, 10), symbol=r"\epsilon"),
    Parameter("measure", "what to read of each drop", NO_SCHEME, words=(NO_SCHEME,)),
    Parameter("iteration", "iteration", "none", (0, 10**6), whole=True, words=("none",)),
    Parameter("hotspots", "the areas among which each user picks", "none", words=("none",)),
    Parameter(
        "radiation",
        "how a waveguide's antennas divide its power",
        "equal",
        words=("equal", "proportional"),
    ),
    Parameter("radiated_fraction", "radiated fraction", 1.0, (1e-30, 1), symbol=r"\rho"),
    Parameter("listeners", "number of listeners", 0, (0, 16), symbol="L", whole=True),
    Parameter("listener_areas", "where the listeners stand", "floor", words=("floor",)),
    Parameter(
        "tdma_positions",
        "whether searched antennas move for each time slot",
        default="per_slot",
        words=("per_slot", "shared"),
    ),
)
PARAMETERS = {parameter.name: parameter for parameter in _DECLARED}

DEFAULTS = {each.name: each.default for each in _DECLARED if not each.conversion}
"""The default of each parameter in a base unit. It is None where it follows from others."""

ALWAYS_LISTED = tuple(DEFAULTS)[: list(DEFAULTS).index("scheme") + 1]
"""The parameters that every result lists. A later one is listed only for a curve that uses it."""


def declared(name: str) -> Parameter:
    """A built-in parameter, or else one of a scheme's own, which takes any number."""
    if name in PARAMETERS:
        return PARAMETERS[name]
    return Parameter(name, name, limits=(-1e100, 1e100))

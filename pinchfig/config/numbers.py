"""One number, as people type it, and the field's other names and units for our parameters."""

import math
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pinchfig.config.nodes import Refused
from pinchfig.errors import quoted
from pinchfig.model.declarations import PARAMETERS
from pinchfig.model.parameter import Parameter, spelling

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(
    rf"[+-]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]{{1,6}})?"
)
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-"))
_LONGEST = 100
_DECADES_BELOW_A_METRE = {"m": 0, "cm": 2, "mm": 3}
_LENGTH = re.compile(rf"(?<![\w.])({_NUMBER.pattern})(?: ?([cm]?m)\b)?", re.IGNORECASE)
_UNITS = {
    "1/m": r" 1/m| ?/m| ?m\^-1| ?m⁻¹",
    "1/m²": r"(?: 1| ?)/m(?:²|\^?2)| ?m\^-2| ?m⁻²",
    "bit/s/Hz": r" ?(?:bits?/s|bps|b/s)/Hz",
}


def tidy(text: str, parameter: Parameter) -> str:
    """Repair pasted minus signs, and remove the parameter's own unit after each number.

    A length in mm or cm is converted to m.
    """
    text = " ".join(text.translate(MINUS_SIGNS).split()).rstrip("; ")
    if not parameter.unit or "MW" in text:  # not the same as mW
        return text
    if parameter.unit == "m" and re.match(r"[^*/]*[0-9.\])] ?[cm]m\b[^*/]*$", text, re.IGNORECASE):
        return _in_metres(text)
    unit = _UNITS.get(parameter.unit, f" ?{parameter.unit}")
    return re.sub(rf"(?<=[0-9.\]])(?:{unit})(?![\w/^])", "", text, flags=re.IGNORECASE)


def _in_metres(text: str) -> str:
    """Lengths in m. A unit after a whole range or a bracket serves all the numbers in it.

    >>> [_in_metres(each) for each in ("5 cm", "0:0.5:3 mm", "linspace(0, 2, 5) cm")]
    ['0.05', '0.000:0.0005:0.003', 'linspace(0.00, 0.02, 5)']
    """
    if re.fullmatch(r"[^(,]*[0-9],[0-9][^,]*(?<!\] [cm]m)", text):
        raise decimal_comma(text.strip("[]"), listable=False)
    text = re.sub(r"^\[(linspace[^)]*\)[ cm]*)\]$", r"\1", text)  # as --set brackets it
    shared = re.fullmatch(r"([^m,;]*:[^m,;]*?|[^m]*[])]) ?([cm]m)", text, re.IGNORECASE)
    lengths, shared_unit = shared.groups() if shared else (text, "")
    with_count = re.fullmatch(r"(.*\(.*[,;].*)([,;] ?[0-9]+\))", lengths)  # as linspace has
    count = ""
    if with_count:
        lengths, count = with_count.groups()

    def converted(length: re.Match[str]) -> str:
        unit = (length[2] or shared_unit).lower()
        value = Decimal(length[1])
        if "log" in text.lower() or (value and not unit):
            raise Refused(f"{quoted(text)} mixes units; write the unit after every length")
        return str(value.scaleb(-_DECADES_BELOW_A_METRE.get(unit, 0)))

    return _LENGTH.sub(converted, lengths) + count


def number(text: str, parameter: Parameter) -> Fraction:
    """The exact value of a tidied decimal, so that ranges step without drift."""
    if not text:
        raise Refused(f"the value is empty; it takes {allowed(parameter)}")
    if re.fullmatch(r"[+-]?[0-9.]+,[0-9][0-9,.eE+-]*", text[:_LONGEST]):
        raise decimal_comma(text, listable=False)
    if len(text) > _LONGEST or not _NUMBER.fullmatch(text):
        raise Refused(f"cannot read {quoted(text)}; it takes {allowed(parameter)}")
    if re.match(r"[+-]?0[0-9_]", text):
        plain = re.sub(r"^([+-]?)[0_]+(?=[0-9])", r"\1", text)
        raise Refused(
            f"{quoted(text)} has a leading zero, which some YAML readers take for octal; "
            f"write {plain}"
        )
    exact = Decimal(text)
    if math.isinf(float(exact)) or (exact and not float(exact)):
        raise Refused(f"{quoted(text)} does not fit a float; it takes {allowed(parameter)}")
    if exact:
        return Fraction(exact)
    return Fraction(0)


def within_limits(value: Fraction | float, parameter: Parameter) -> float:
    """The value as an int or float, if the parameter allows it."""
    whole = value % 1 == 0
    plain = int(value) if parameter.whole and whole else float(value)
    if not parameter.allows(plain):
        raise Refused(f"{plain:.15g} is outside the limits; it takes {allowed(parameter)}")
    if parameter.whole and not whole:
        raise Refused(f"{plain:.15g} is not a whole number; it takes {allowed(parameter)}")
    return plain


def allowed(parameter: Parameter) -> str:
    """Describe the values that a parameter allows."""
    options = [f"`{word}`" for word in parameter.words]
    if parameter.limits:
        low, high = (_limit(limit) for limit in parameter.limits)
        kind = "a whole number" if parameter.whole else "a number"
        unit = f" in {parameter.unit}," if parameter.unit else ""
        if parameter.open_limits:
            span = f"above {low} and below {high}"
        else:
            span = f"from {low} to {high}"
        options.insert(0, f"{kind}{unit} {span}")
    return " or ".join(options)


def _limit(limit: float) -> str:
    return f"{limit:,.6g}".replace("e+", "e")


def decimal_comma(text: str, listable: bool = True) -> Refused:
    point = f"write {text.replace(',', '.')}" if text.count(",") == 1 else "use a decimal point"
    fix = f"{point} for a decimal, leave the comma out of a large number"
    if listable and len(text) < 40:
        fix += f", or [{text.replace(',', ', ')}] for a list"
    return Refused(f"{quoted(text)} looks like a decimal comma or a thousands separator; {fix}")


class _Translation(NamedTuple):
    """Our `parameter`, the `unit` of the other name, and how to `convert` a value from that."""

    parameter: str
    unit: str = ""
    convert: Callable[[float], float] = float


def _in_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


_OTHER_NAMES = {
    "rician_k rician rician_factor rice_factor k_factor kappa κ k_r": _Translation(
        "rician_k_db", "as a ratio", _in_db
    ),
    "kappa_db κ_db k_factor_db k_r_db rician_db": _Translation("rician_k_db"),
    "nmse_db csi_error_db": _Translation("csi_error", "dB", lambda db: 10 ** (db / 10)),
    "nmse": _Translation("csi_error"),
    "eavesdroppers eavesdropper eves targets harvesters harvester": _Translation("listeners"),
    "eavesdropper_areas target_areas harvester_areas": _Translation("listener_areas"),
    "p_t_w": _Translation("P_t_dbm", "W", lambda watts: _in_db(watts) + 30),
    "noise_w": _Translation("noise_dbm", "W", lambda watts: _in_db(watts) + 30),
    "f_c_hz": _Translation("f_c_ghz", "Hz", lambda hertz: hertz / 1e9),
}
_BY_SPELLING = {spelling(n): each for names, each in _OTHER_NAMES.items() for n in names.split()}


def translation(key: str, value: str, known: Collection[str]) -> str | None:
    """What to write in place of this `key` and `value`, if it stands for a `known` parameter."""
    found = _BY_SPELLING.get(spelling(key))
    if not found or found.parameter not in known:
        return None
    unit = PARAMETERS[found.parameter].unit
    fix = f"the parameter is {found.parameter}"
    if found.unit:
        fix += f", in {unit}" if unit else ", as a ratio"
        with suppress(ValueError, OverflowError):
            number = float(value.translate(MINUS_SIGNS).removesuffix(found.unit))
            fix += f": {number:g} {found.unit} is `{found.parameter}: {found.convert(number):.4g}`"
    return fix

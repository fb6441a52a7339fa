"""One number, as people type it."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from pinchfig.config.reading.nodes import Refused
from pinchfig.errors import quoted
from pinchfig.model.parameters.parameter import Parameter

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(
    rf"[+-]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]{{1,6}})?"
)
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-"))
_LONGEST = 100
_UNITS = {
    "1/m": r" 1/m| ?/m| ?m\^-1| ?m⁻¹",
    "1/m²": r"(?: 1| ?)/m(?:²|\^?2)| ?m\^-2| ?m⁻²",
    "bit/s/Hz": r" ?(?:bits?/s|bps|b/s)/Hz",
}


def tidy(text: str, parameter: Parameter) -> str:
    """Mend pasted minus signs, and drop the parameter's own unit after each number."""
    text = " ".join(text.translate(MINUS_SIGNS).split()).rstrip("; ")
    if not parameter.unit or "MW" in text:  # not the same as mW
        return text
    unit = _UNITS.get(parameter.unit, f" ?{parameter.unit}")
    return re.sub(rf"(?<=[0-9.\]])(?:{unit})(?![\w/^])", "", text, flags=re.IGNORECASE)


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
    return Fraction(exact) if exact else Fraction(0)


def within_limits(value: Fraction | float, parameter: Parameter) -> float:
    """The value as an int or float, if the parameter allows it."""
    whole = value % 1 == 0
    plain = int(value) if parameter.whole and whole else float(value)
    if parameter.allows(plain) and (whole or not parameter.whole):
        return plain
    cause = "is not a whole number" if parameter.allows(plain) else "is outside the limits"
    raise Refused(f"{plain:.15g} {cause}; it takes {allowed(parameter)}")


def allowed(parameter: Parameter) -> str:
    """What a parameter takes, in words."""
    options = [f"`{word}`" for word in parameter.words]
    if parameter.limits:
        low, high = (_limit(limit) for limit in parameter.limits)
        kind = "a whole number" if parameter.whole else "a number"
        unit = f" in {parameter.unit}," if parameter.unit else ""
        span = f"above {low} and below {high}" if parameter.open_limits else f"from {low} to {high}"
        options.insert(0, f"{kind}{unit} {span}")
    return " or ".join(options)


def _limit(limit: float) -> str:
    return f"{limit:,.6g}".replace("e+", "e")


def decimal_comma(text: str, listable: bool = True) -> Refused:
    as_list = f", or [{text.replace(',', ', ')}] for a list" if listable and len(text) < 40 else ""
    point = f"write {text.replace(',', '.')}" if text.count(",") == 1 else "use a decimal point"
    return Refused(
        f"{quoted(text)} looks like a decimal comma or a thousands separator; "
        f"{point} for a decimal, leave the comma out of a large number{as_list}"
    )

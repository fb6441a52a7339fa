"""Figures: a result becomes a scene, the scene is laid out, and two back ends draw the same page.

Importing this package does not load matplotlib; `render` and its other modules do.
"""

from pinchfig.figures.text import has_math


def undrawable(text: str) -> str | None:
    """Explain why a title or label cannot be drawn, or return None."""
    if not has_math(text):
        return None
    from pinchfig.figures.style import math_fault  # loads matplotlib

    return math_fault(text)

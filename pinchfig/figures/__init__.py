"""Figures: a result becomes a scene, the scene is laid out, and two back ends draw the same page.

Importing this package does not load matplotlib; `render` and its other modules do.
"""

from pinchfig.figures.layout.text import has_math


def undrawable(text: str) -> str | None:
    """What keeps a title or label from being drawn, if anything."""
    if not has_math(text):
        return None
    from pinchfig.figures.layout.style import math_fault  # loads matplotlib

    return math_fault(text)

"""Figures: a result becomes a scene, the scene is laid out, and two back ends draw the same page.

Importing this package does not load matplotlib; `render` and its other modules do.
"""

"""The scene, a plain description of a figure, and its layout on the page."""

"""The versions of this package and of others, where any layer can read them."""

from functools import cache

__version__ = "0.6.0"


@cache
def versions() -> dict[str, str]:
    """The versions of the packages on which all numbers depend."""
    from importlib.metadata import version

    return {"pinchfig": __version__, "numpy": version("numpy"), "scipy": version("scipy")}


def build() -> str:
    """The version with a digest of the code that computes, which tells checkouts apart too."""
    return f"{__version__} ({_digest()})"


@cache
def _digest() -> str:
    import hashlib
    from pathlib import Path

    package, digest = Path(__file__).parent, hashlib.sha256()
    folders = "model", "schemes", "engines", "experiment"
    paths = [path for folder in folders for path in (package / folder).rglob("*.py")]
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]

"""Finding configs: files, folders, wildcards, and the names of the bundled ones."""

import glob
from collections.abc import Iterable
from pathlib import Path

from pinchfig.config.nodes import did_you_mean
from pinchfig.errors import ConfigError, quoted
from pinchfig.model.parameter import spelling
from pinchfig.operating_system import bundle_folder

_SUFFIXES = (".yaml", ".yml", ".json")
FOLDERS = {
    "tutorial": "A whole worked paper",
    "sensing": "Example: a user and a sensing target",
    "artificial_noise": "Example: an eavesdropper whom the transmitter does not know",
}
"""The bundled examples that have a scheme, and so several files."""


def copy_bundled(name: str, folder: Path) -> list[str]:
    """Copy a bundled config, or an example's files, and give their names. None is overwritten."""
    if name in FOLDERS:
        sources = sorted((bundle_folder() / name).glob("*.*"))
    else:
        sources = [bundled_config(name)]
    for source in sources:
        target = folder / source.name
        if target.exists() and target.read_bytes() != source.read_bytes():
            raise ConfigError(f"{target}: it is there already, and differs; give another --out")
    folder.mkdir(parents=True, exist_ok=True)
    for source in sources:
        (folder / source.name).write_bytes(source.read_bytes())
    return [source.name for source in sources]


def bundled() -> dict[str, Path]:
    """The bundled configs by name."""
    folder = bundle_folder()
    return {path.stem: path for path in _in_folder(folder) + _in_folder(folder / "examples")}


def bundled_config(name: str) -> Path:
    configs = bundled()
    path = configs.get(name.removeprefix("examples/"))
    if path:
        return path
    if name in FOLDERS:
        fix = f"`pinchfig configs {name} --out DIR` copies them"
        raise ConfigError(f"the {name} example has several files; {fix}")
    known = {spelling(each): each for each in [*configs, *FOLDERS]}
    guess = did_you_mean(Path(name).stem, known, "the bundled {}")
    raise ConfigError(
        f"{quoted(name)}: no such file, folder or bundled config; {guess}"
        "`pinchfig configs` lists the bundled ones"
    )


def find_configs(arguments: Iterable[str]) -> list[Path]:
    """The files that the arguments name, each once. Their stems name folders, so must differ."""
    by_stem: dict[str, Path] = {}
    for path in (path for argument in arguments for path in _find(argument)):
        require_own_stem(path, by_stem)
    return list(by_stem.values())


def require_own_stem(path: Path, by_stem: dict[str, Path]) -> None:
    """Enter a config among those `by_stem`. Raises an error unless it can have its own folder."""
    first = by_stem.setdefault(path.stem.casefold(), path)
    if not first.samefile(path):
        raise ConfigError(
            f"{first} and {path} clash: both have the stem {quoted(path.stem)}, and so the "
            "same results folder; rename one"
        )
    if not path.stem.strip("."):
        raise ConfigError(f"{path}: its stem cannot name a results folder; rename the file")


def with_suffixes(path: Path) -> list[Path]:
    """The user's files that a name without its suffix stands for."""
    return [each for each in (Path(f"{path}{suffix}") for suffix in _SUFFIXES) if each.is_file()]


def _find(argument: str) -> list[Path]:
    """The configs of one argument. A user's own come before a bundled one."""
    path = Path(argument)
    if path.exists() and not path.is_dir():
        return [path]
    found = (_in_folder(path) if path.is_dir() else []) or with_suffixes(path)
    if found:
        return found
    if path.is_dir() and argument not in bundled():
        raise ConfigError(f"{path}: the folder holds no {', '.join(_SUFFIXES)} file; name one")
    # Some shells leave wildcards to the program. Path.glob would refuse an absolute pattern.
    matches = [Path(match) for match in sorted(glob.glob(argument))]  # noqa: PTH207
    return [match for match in matches if match.is_file()] or [bundled_config(argument)]


def _in_folder(folder: Path) -> list[Path]:
    files = (path for path in folder.iterdir() if path.is_file() and path.name[0] != ".")
    configs = (path for path in files if path.suffix.lower() in _SUFFIXES)
    return sorted(path for path in configs if path.name != "run.json")  # which is a result

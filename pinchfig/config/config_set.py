"""All the configs of one command: those that it names, and those that their `subfigures` name."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pinchfig.config.document import read_document
from pinchfig.config.extends import extended, has_key
from pinchfig.config.load import interpret
from pinchfig.config.nodes import MAX_DEPTH, Node, Problems, Refused
from pinchfig.config.overrides import Overrides
from pinchfig.config.settings import TextCheck
from pinchfig.config.sources import find_configs, require_own_stem
from pinchfig.config.subfigures import composed
from pinchfig.errors import ConfigError
from pinchfig.experiment.specification import Experiment
from pinchfig.result import Composition


class ConfigSet:
    """The `experiments` to compute, each once, and the `pages` of subfigures to draw from them.

    A config's text is checked with `check_text`, if that is given.
    """

    def __init__(self, overrides: Overrides, check_text: TextCheck | None = None) -> None:
        self._overrides, self._check_text = overrides, check_text
        self.named: list[Experiment | Composition] = []
        self.by_stem: dict[str, Experiment] = {}
        self._read: dict[Path, Experiment | Composition] = {}
        self._paths: dict[str, Path] = {}
        self._faults: dict[Path, ConfigError] = {}

    @property
    def pages(self) -> list[Composition]:
        return [each for each in self.named if isinstance(each, Composition)]

    @property
    def experiments(self) -> list[Experiment]:
        return list(self.by_stem.values())

    def add_files(self, arguments: Iterable[str]) -> "ConfigSet":
        """Add every config that the arguments name, or raise one error for all their mistakes.

        A file with neither `metric` nor `subfigures` is left out if another extends it.
        """
        faults = self._overrides.problems.lines()
        documents, parents = {}, set()
        for path in find_configs(arguments):
            require_own_stem(path, self._paths)
            try:
                document, chain = extended(read_document(path), path)
                documents[path] = document, chain
                parents |= {each.resolve() for each in chain}
            except ConfigError as error:
                faults += str(error).split("\n")
        for path, (document, chain) in documents.items():
            is_whole = has_key(document, "metric") or has_key(document, "subfigures")
            try:
                if is_whole or path.resolve() not in parents:
                    self.add(document, path, chain)
            except ConfigError as error:
                faults += str(error).split("\n")
        if faults:
            raise ConfigError("\n".join(dict.fromkeys(faults)))
        return self

    def add(self, document: Node, path: Path, parents: Sequence[Path]) -> None:
        """Add the config of this `path`, which has inherited from its `parents` already."""
        self.named.append(self._interpreted(document, path, parents, [path]))

    def _interpreted(
        self, document: Node, path: Path, parents: Sequence[Path], chain: list[Path]
    ) -> Experiment | Composition:
        """`chain` has the configs whose `subfigures` lead to this one, and then this one."""
        found = self._read.get(path.resolve())
        if found:
            return found
        if has_key(document, "subfigures"):
            found = composed(
                document,
                path,
                lambda named: self._subfigure([*chain, named]),
                self.by_stem,
                bool(self._overrides.for_config(document, Problems()).parameters),
                self._check_text,
            )
        else:
            found = interpret(document, path, self._overrides, self._check_text, parents)
            self.by_stem[found.stem] = found
        self._read[path.resolve()] = found
        return found

    def _subfigure(self, chain: list[Path]) -> Experiment | Composition:
        *earlier, path = chain
        if path.resolve() in [each.resolve() for each in earlier]:
            circle = " shows ".join(each.name for each in chain)
            raise Refused(f"the files form a circle ({circle}); remove one entry")
        if len(earlier) > MAX_DEPTH:
            raise Refused(f"the pages pass the limit of {MAX_DEPTH} within each other; use fewer")
        require_own_stem(path, self._paths)
        # Each file is read once, or pages that name each other often would take for ever.
        if path.resolve() in self._read:
            return self._read[path.resolve()]
        if path.resolve() in self._faults:
            raise self._faults[path.resolve()]
        try:
            document, parents = extended(read_document(path), path)
            return self._interpreted(document, path, parents, chain)
        except ConfigError as error:
            self._faults[path.resolve()] = error
            raise


def load_all(
    arguments: Iterable[str], overrides: Overrides, check_text: TextCheck | None = None
) -> list[Experiment]:
    """The experiments of the configs that the arguments name, and of their subfigures."""
    return ConfigSet(overrides, check_text).add_files(arguments).experiments

"""A file of schemes: running it, sending its functions to workers, and a digest of their code."""

import ast
import hashlib
import io
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass
from functools import cached_property, lru_cache
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

from pinchfig.schemes.syntax import (
    Neighbour,
    digest_of_code,
    find_neighbours,
    imported,
    parse_statements,
)
from pinchfig.schemes.used_files import UsedFiles, is_installed, package_versions


@dataclass(frozen=True)
class SchemeFile:
    """A Python file of schemes, as it was read, with the `neighbours` that it imports.

    `name` is its path as the user typed it. `command` differs from one command to the next, so that
    no worker answers from an earlier reading, whose data files may have changed since.
    """

    name: str
    path: Path
    source: bytes
    neighbours: tuple[Neighbour, ...]
    command: str

    @classmethod
    def read(cls, path: Path, command: str) -> Self:
        _Imports.end_turn()  # or another file's neighbours would pass for installed packages
        source, whole = path.read_bytes(), path.resolve()
        return cls(str(path), whole, source, find_neighbours(source, whole.parent), command)

    @property
    def digest(self) -> str:
        """The file's SHA-256, which is the same whichever line ends a checkout has."""
        return hashlib.sha256(self.source.replace(b"\r\n", b"\n")).hexdigest()

    @cached_property
    def imports(self) -> "_Imports":
        return _Imports(self.path.parent, self.neighbours)

    @cached_property
    def used(self) -> UsedFiles:
        """The other files that the code has read.

        The file itself and its neighbours have a fingerprint instead.
        """
        known = [self.path, *(Path(each.path) for each in self.neighbours)]
        return UsedFiles(self.path.parent, (str(path.resolve()) for path in known), self.command)

    def run(self) -> ModuleType:
        """Run the file as a module, so that its `__main__` block is not run."""
        module = ModuleType(f"schemes_{self.digest[:12]}")
        module.__file__ = str(self.path)
        self.imports.take_turn()
        # Dataclasses look their module up. Once it is gone, functions are pickled whole.
        sys.modules[module.__name__] = module
        try:
            with self.used.recorded():
                exec(compile(self.source, self.name, "exec", dont_inherit=True), vars(module))
        finally:
            del sys.modules[module.__name__]
        return module

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived_file, astuple(self)


class _Imports(Loader):
    """The importer of one file's neighbours.

    Only one file's are active at a time, so each has its own `utils`.
    """

    current: "_Imports | None" = None

    def __init__(self, folder: Path, neighbours: tuple[Neighbour, ...]) -> None:
        self._folder = folder
        self._neighbours = {each.name: each for each in neighbours}
        self._resting: dict[str, ModuleType] = {}
        self._others: set[str] = set()
        self._on_path = str(folder)

    @staticmethod
    def end_turn() -> None:
        last = _Imports.current
        if last:
            last._resting = {name: sys.modules.pop(name) for name in last.modules()}
            sys.meta_path[:] = [each for each in sys.meta_path if each is not last]
            sys.path[:] = [each for each in sys.path if each is not last._on_path]
            _Imports.current = None

    def take_turn(self) -> None:
        if _Imports.current is self:
            return
        _Imports.end_turn()
        _Imports.current, self._others = self, set(sys.modules)
        sys.modules.update(self._resting)
        sys.meta_path.insert(0, self)
        sys.path.append(self._on_path)  # for compiled modules, and names made at run time

    def modules(self) -> dict[str, ModuleType]:
        """The modules that have been imported from the folder."""
        return {
            name: module
            for name, module in list(sys.modules.items())
            if name not in self._others
            and not name.startswith(("pinchfig", "__"))
            and str(getattr(module, "__file__", "")).startswith(
                str(self._folder / name.split(".")[0])
            )
        }

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in self._neighbours:
            return None
        file = Path(self._neighbours[name].path)
        if file.stem == "__init__":
            inside = [str(file.parent)]
        else:
            inside = None
        return spec_from_file_location(name, file, loader=self, submodule_search_locations=inside)

    def exec_module(self, module: ModuleType) -> None:
        _, path, source = self._neighbours[module.__name__]
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))


@dataclass(eq=False)
class FromFile:
    """A function of a file. It travels whole, or as the file's source if it cannot be pickled."""

    file: SchemeFile
    name: str
    function: Any

    def __call__(self, /, **arguments: Any) -> Any:
        self.file.imports.take_turn()
        with self.file.used.recorded():
            return self.function(**arguments)

    def run_file_again(self) -> None:
        self.function = getattr(self.file.run(), self.name)

    def __reduce__(self) -> tuple[Any, ...]:
        pickled = self._pickled
        _Imports.end_turn()  # a worker that starts now takes over this process's sys.path
        return _arrived_function, (self.file, self.name, pickled)

    @cached_property
    def _pickled(self) -> bytes | None:
        import cloudpickle

        self.file.imports.take_turn()
        modules = self.file.imports.modules().values()
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return pickled_for_worker(self.function)
        except Exception:  # each kind of object refuses in its own way
            return None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=32)
def _arrived_file(*fields: Any) -> SchemeFile:
    return SchemeFile(*fields)


@lru_cache(maxsize=32)
def _arrived_function(file: SchemeFile, name: str, pickled: bytes | None) -> FromFile:
    file.imports.take_turn()
    with file.used.recorded():  # unpickling imports modules
        if pickled:
            function = pickle.loads(pickled)
        else:
            function = getattr(file.run(), name)
    return FromFile(file, name, function)


def pickled_for_worker(value: object) -> bytes:
    """The bytes of a value, functions included. Raises an error if it cannot travel."""
    import cloudpickle  # slow to import

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: object) -> Any:
            # A worker would give its own variables the same numbers, and the solver may crash.
            if type(part).__module__.startswith("cvxpy."):
                raise pickle.PicklingError("CVXPY numbers its variables anew in each process")
            return super().reducer_override(part)

    content = io.BytesIO()
    Pickler(content).dump(value)
    return content.getvalue()


_OF_A_CALLER = {"__globals__", "f_globals", "f_locals", "getclosurevars"}
_REACH_ANYTHING = {"globals", "locals", "vars", "eval", "exec", "getattr", "attrgetter"}
_REACH_ANYTHING |= {"__dict__", "__getattribute__", "modules", *_OF_A_CALLER}


class Fingerprint(NamedTuple):
    """The digest of some `code`, the versions of its `packages`, and its `texts`."""

    code: str
    packages: dict[str, str]
    texts: set[str]


def fingerprint(file: SchemeFile, name: str) -> Fingerprint:
    """The fingerprint of the function `name` in a file that has been run.

    The modules beside the file count whole. So does the file, apart from statements that only bind
    a name which no counted statement mentions.
    """
    statements, neighbours, named_there = _parsed(file)
    exempt = {each: bound for each in statements if (bound := _only_binds(each))}
    mentioned = {name, *named_there}
    new = [each for each in statements if each not in exempt]
    while True:
        mentioned.update(word for each in new for word in _mentioned(each))
        new = [
            each
            for each, bound in exempt.items()
            if mentioned & bound or mentioned & _REACH_ANYTHING
        ]
        if not new:
            break
        exempt = {each: bound for each, bound in exempt.items() if each not in new}
    counted = [each for each in statements if each not in exempt]
    trees = counted + [each for body in neighbours.values() for each in body]
    values = (n.value for each in trees for n in ast.walk(each) if isinstance(n, ast.Constant))
    return Fingerprint(
        digest_of_code([counted, *map(list, neighbours.items())]),
        package_versions(imported(*trees) - set(neighbours)),
        {each for each in values if isinstance(each, str)},
    )


@lru_cache(maxsize=1)  # the functions of a file come one after another
def _parsed(file: SchemeFile) -> tuple[list[ast.stmt], dict[str, list[ast.stmt]], set[str]]:
    """The file's statements, those of each neighbour, and the words by which those look back."""
    neighbours = {each.name: list(parse_statements(each.source)) for each in file.neighbours}
    words = {word for body in neighbours.values() for each in body for word in _mentioned(each)}
    return list(parse_statements(file.source)), neighbours, words & _OF_A_CALLER


def _only_binds(statement: ast.stmt) -> set[str]:
    """The names that a statement binds, if it does nothing else."""
    match statement:
        case ast.FunctionDef(name, arguments, decorator_list=[], returns=returns):
            signature = (n for each in (arguments, returns) if each for n in ast.walk(each))
            if not any(isinstance(node, ast.Call | ast.NamedExpr) for node in signature):
                return {name}
        case ast.Import([ast.alias(module) as alias]) | ast.ImportFrom(str(module), [alias]):
            path = getattr(sys.modules.get(module), "__file__", "")
            if module in sys.builtin_module_names or (path and is_installed(path)):
                bound = {alias.asname or alias.name.split(".")[0]}
                if module == "__future__":
                    return set()
                return bound - {"*"}
        case ast.Assign([target], value) | ast.AnnAssign(target, ast.Name(), ast.expr() as value):
            with suppress(ValueError, TypeError):
                ast.literal_eval(value)
                if isinstance(target, ast.Name):
                    return {target.id}
                return set()
    return set()


def _mentioned(code: ast.AST) -> Iterator[str]:
    """The names in some code, and the words of its strings, which a library may look up."""
    for node in ast.walk(code):
        match node:
            case ast.Name(word):
                yield word
            case ast.Attribute(attr=word) | ast.alias(word) if word in _REACH_ANYTHING:
                yield word
            case ast.Constant(str(text)):
                words = set(re.findall(r"\w+", text))
                yield from words - (_REACH_ANYTHING - _OF_A_CALLER)

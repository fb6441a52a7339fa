"""Running a file of schemes, and sending its functions to workers that do not have it."""

import hashlib
import pickle
import sys
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any


@dataclass(frozen=True)
class SchemeFile:
    """A Python file of schemes. `name` is its path as the user typed it."""

    name: str
    source: bytes

    @property
    def digest(self) -> str:
        """The same on every system, whichever line ends its checkout has."""
        return hashlib.sha256(self.source.replace(b"\r\n", b"\n")).hexdigest()

    def run(self) -> ModuleType:
        """As a module that may import its neighbours, and whose `__main__` block stays idle."""
        module = ModuleType(f"schemes_{self.digest[:12]}")
        module.__file__ = self.name
        if (folder := str(Path(self.name).resolve().parent)) not in sys.path:
            sys.path.append(folder)
        # Dataclasses look their module up. Once it is gone, functions are pickled whole.
        sys.modules[module.__name__] = module
        try:
            exec(compile(self.source, self.name, "exec", dont_inherit=True), vars(module))
        finally:
            del sys.modules[module.__name__]
        return module

    def neighbours(self) -> list[ModuleType]:
        """The modules that have been imported from its folder."""
        folder = Path(self.name).resolve().parent
        return [
            module
            for name, module in list(sys.modules.items())
            if not name.startswith(("pinchfig", "__"))
            and str(getattr(module, "__file__", "")).startswith(str(folder / name.split(".")[0]))
        ]


@dataclass(frozen=True)
class FromFile:
    """A function of a file. It travels whole, or as the file's source if it cannot be pickled."""

    file: SchemeFile
    name: str
    function: Any

    def __call__(self, /, **arguments: Any) -> Any:
        return self.function(**arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        neighbours = self.file.neighbours()
        for module in neighbours:
            cloudpickle.register_pickle_by_value(module)
        try:
            return pickle.loads, (cloudpickle.dumps(self.function),)
        except Exception:  # each kind of object refuses in its own way
            return _run_again, (self.file, self.name)
        finally:
            for module in neighbours:
                cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=32)
def _run_again(file: SchemeFile, name: str) -> Any:
    return getattr(file.run(), name)

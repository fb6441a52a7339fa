"""A config that starts from another, by the key `extends`."""

from collections.abc import Iterable
from pathlib import Path

from pinchfig.config.document import read_document
from pinchfig.config.grammar import FIGURE, SIMULATION, TOP_KEYS
from pinchfig.config.nodes import MAX_BYTES, MAX_DEPTH, Mapping, Node, Refused, Scalar, Sequence
from pinchfig.config.value_types import PARAMETER_SPELLINGS
from pinchfig.errors import ConfigError
from pinchfig.model.declarations import PARAMETERS, declared
from pinchfig.model.parameter import spelling

_Pair = tuple[Scalar, Node]


def has_key(document: Node, name: str) -> bool:
    return isinstance(document, Mapping) and any(_name(pair) == name for pair in document.all_pairs)


def extended(document: Node, path: Path) -> tuple[Node, list[Path]]:
    """The config with all that it inherits, and the files that it extends, nearest first.

    `path` is its own file. Every value keeps the file and line that it came from.
    """
    chain, documents, size = [path], [document], _size(document)
    while isinstance(child := documents[-1], Mapping) and has_key(child, "extends"):
        (key, value), *others = (pair for pair in child.all_pairs if _name(pair) == "extends")
        if others and others[0] in child.pairs:
            raise ConfigError(f"{others[0][0].place}: extends: it is given twice; keep one")
        try:
            documents.append(_read_parent(value, chain))
            size = size + _size(documents[-1])
            if size > MAX_BYTES:
                raise Refused("together, the files pass the limit of 1 MB; use ranges")
        except Refused as refusal:
            raise ConfigError(f"{key.place}: extends: {refusal}") from None
    if not isinstance(document, Mapping):
        return document, []
    whole = Mapping(document.place, [])
    for child in reversed(documents):
        assert isinstance(child, Mapping)
        whole = _merged(whole, _without(child, {"extends"}))
    return whole, chain[1:]


def _read_parent(value: Node, chain: list[Path]) -> Mapping:
    """Read the config that the last file of the `chain` extends, and append its path."""
    if not (isinstance(value, Scalar) and value.text.strip()):
        raise Refused("it takes one file, as in `extends: shared.yaml`")
    # A config must read the same on Windows and elsewhere.
    path = chain[-1].parent / value.text.strip().replace("\\", "/")
    try:
        if not path.is_file():
            raise Refused(f"{path}: no such file; name one from this config's own folder")
        if any(each.exists() and path.samefile(each) for each in chain):
            circle = " extends ".join(each.name for each in [*chain, path])
            raise Refused(f"the files form a circle ({circle}); remove one `extends`")
        if len(chain) > MAX_DEPTH:
            raise Refused(f"the chain passes the limit of {MAX_DEPTH} files; shorten it")
        parent = read_document(path)
    except OSError as error:
        raise Refused(f"{path}: {error.strerror}") from None
    if not isinstance(parent, Mapping):
        raise Refused(f"{path} is no config; it needs `key: value` lines")
    chain.append(path)
    return parent


def _merged(parent: Mapping, child: Mapping, section: str = "") -> Mapping:
    """Merge two configs, or the `section` of this name in both.

    The parent's keys keep their order, and the child's values replace the parent's.
    """
    removed = _removed(parent, child, _REMOVABLE[section])
    parent, child = _without(parent, removed), _without(child, removed)
    own = {_name(pair) for pair in child.all_pairs}
    pairs, rest = [], list(child.pairs)
    for pair in parent.pairs:
        replacing = [each for each in rest if _name(each) == _name(pair)]
        rest = [each for each in rest if _name(each) != _name(pair)]
        pairs += replacing if _name(pair) in own else [pair]

    def with_parents(pair: _Pair) -> _Pair:
        key, value = pair
        before = next((each[1] for each in parent.all_pairs if _name(each) == _name(pair)), None)
        is_merged = not section and _name(pair) in _SECTIONS and value is not before
        if not (is_merged and isinstance(value, Mapping)):
            return pair
        if not isinstance(before, Mapping):
            before = Mapping(value.place, [])
        return key, _merged(before, value, _name(pair))

    inherited = *child.inherited, *_without(parent, own).inherited
    return Mapping(
        child.place, list(map(with_parents, pairs + rest)), tuple(map(with_parents, inherited))
    )


def _removed(parent: Mapping, child: Mapping, removable: set[str]) -> set[str]:
    """The keys that the child sets to `none`, where that is no value of the key."""
    values = {_name(pair): pair[1] for each in (parent, child) for pair in reversed(each.all_pairs)}
    entries = getattr(values.get("curves"), "items", ())
    pairs = (pair for each in entries if isinstance(each, Mapping) for pair in each.all_pairs)
    is_a_label = any(_name(pair) in ("label", "table") and _is_none(pair) for pair in pairs)
    unset = {_name(pair) for pair in child.all_pairs if _is_none(pair)}
    return (unset & removable) - ({"baseline"} if is_a_label else set())


def _is_none(pair: _Pair) -> bool:
    return isinstance(pair[1], Scalar) and spelling(pair[1].text) == "none"


def _without(mapping: Mapping, names: set[str]) -> Mapping:
    pairs = [pair for pair in mapping.pairs if _name(pair) not in names]
    inherited = tuple(pair for pair in mapping.inherited if _name(pair) not in names)
    return Mapping(mapping.place, pairs, inherited)


def _name(pair: _Pair) -> str:
    """Return the quantity that a key sets, whatever its spelling or unit."""
    return _quantity(pair[0].text)


def _quantity(key: str) -> str:
    typed = spelling(key)
    name = PARAMETER_SPELLINGS.get(typed)
    if name:
        return declared(name).quantity
    return typed


def _names(keys: Iterable[str]) -> set[str]:
    return set(map(_quantity, keys))


# The sections that are merged name by name, each with the keys for which `none` is no value.
_SECTIONS = {
    "parameters": _names(name for name, each in PARAMETERS.items() if "none" not in each.words),
    spelling("monte_carlo"): _names(SIMULATION.fields),
    "figure": _names(FIGURE.fields.keys() - {"legend"}),
}
_REMOVABLE = _SECTIONS | {"": _names([*TOP_KEYS, "parameters", "subfigures"])}


def _size(node: Node) -> int:
    """About how many characters the node would take, with its aliases written out."""
    if isinstance(node, Scalar):
        return len(node.text) or 1
    if isinstance(node, Sequence):
        return 1 + sum(map(_size, node.items))
    return 1 + sum(_size(key) + _size(value) for key, value in node.all_pairs)

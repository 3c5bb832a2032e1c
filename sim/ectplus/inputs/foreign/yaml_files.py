"""YAML as version 1.2 reads it, which railtoolkit files declare. PyYAML parses it, but would type it as 1.1 does."""

import re
from typing import Any, ClassVar

import yaml

from ectplus.errors import InputError

MAX_VALUES = 1_000_000
"""Of a whole file, with each alias written out."""

_CORE_SCHEMA = {  # YAML 1.2.2, section 10.3.2
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+|0o[0-7]+|0x[0-9a-fA-F]+",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": "<<",
}


class _Loader(yaml.SafeLoader):
    """02000 is 2,000, 1e3 is a number, and `no` and 1:30 are text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def whole_number(self, node: yaml.ScalarNode) -> int:
        text = str(self.construct_scalar(node))
        if len(text) > 100:
            raise ValueError(f"a number at line {node.start_mark.line + 1} has over 100 digits")
        return int(text, 0 if text[:2] in ("0o", "0x") else 10)


for _tag, _pattern in _CORE_SCHEMA.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.whole_number)


def read_yaml(text: str, name: str) -> Any:
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is not None and _size(root, {}) > MAX_VALUES:
            raise InputError(f"{name}: its aliases expand to over {MAX_VALUES:,} values. Check that this is the file.")
        return None if root is None else loader.construct_document(root)
    except InputError:
        raise
    except Exception as error:  # PyYAML answers a tag that does not fit its value with half a dozen kinds of error
        mark = getattr(error, "problem_mark", None)
        cause = f"{getattr(error, 'problem', '')}, at line {mark.line + 1}" if mark else str(error).partition("\n")[0]
        raise InputError(f"{name}: this is not valid YAML: {cause}. Check the indentation and brackets.") from None


def _size(node: yaml.Node, sizes: dict[int, int]) -> int:
    """How many values a node stands for; a long text counts as several. One that holds itself has no end."""
    if isinstance(node, yaml.ScalarNode):
        return 1 + len(node.value) // 20
    if id(node) not in sizes:
        sizes[id(node)] = MAX_VALUES
        parts = [part for pair in node.value for part in pair] if isinstance(node, yaml.MappingNode) else node.value
        sizes[id(node)] = 1 + sum(_size(part, sizes) for part in parts)
    return sizes[id(node)]

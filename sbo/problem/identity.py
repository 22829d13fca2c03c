"""What tells one model from another, so that no checkpoint is resumed with the wrong one."""

import ast
import hashlib
import inspect
import json
import textwrap
import tokenize
from collections.abc import Iterable
from functools import partial
from types import CodeType
from typing import Any

import numpy as np

from sbo.base.describing import describe

from .model import Model
from .vector_space import VectorSpace

_PROBES = 500


def identity_of(model: Model) -> dict[str, str]:
    """Digests of the model's data, decisions, outputs and code, under those four words."""
    space = {
        name: getattr(model.space, name, None) for name in ("variables", "constraints", "items")
    }
    if isinstance(model.space, VectorSpace):
        space |= _options_of(model.space)
    classes = [each for each in type(model).__mro__ if issubclass(each, Model)]
    own = [each for each in classes if not each.__module__.startswith("sbo.")]
    definitions = [*own, *filter(None, [getattr(model, "function", None)])]
    content, outputs = model._as_first_stored()
    return {
        "data": digest_of(content),
        "decisions": digest_of(describe(space)),
        "outputs": digest_of(describe([*outputs, model.deterministic])),
        "code": digest_of(model.source_text or sources_of(definitions)),
    }


def _options_of(space: VectorSpace) -> dict[str, Any]:
    """The variables' options and the rules. Without any it is empty, as stored keys expect."""
    options = {each.name: each.options for each in space.variables if each.options}
    for column, needs in space.conditions.needs.items():
        options[space.names[column]]["when"] = sorted(needs.items())  # choices may be any objects
    found: dict[str, Any] = {"options": options} if options else {}
    if space.rules:
        found["rules"] = [(rule.name, _behind(rule.holds, [])) for rule in space.rules]
        # Its answers show a change in what the code does not name, such as a file.
        probes = space.sample_box(_PROBES, np.random.default_rng(0))
        found["answers"] = space.violation(probes) == 0
    return found


def _behind(part: Any, seen: list[Any]) -> Any:
    """A function's code and the values that it names. A lambda has no source of its own."""
    if any(part is each for each in seen):
        return None
    inside: Any
    if isinstance(part, CodeType):
        inside = part.co_code.hex(), part.co_consts, part.co_names, part.co_varnames
    elif isinstance(part, partial):
        inside = part.func, part.args, part.keywords
    elif inspect.ismethod(part):
        inside = part.__func__
    elif inspect.isfunction(part) and _shares_a_module(part, seen):
        around = inspect.getclosurevars(part).nonlocals
        around = {**around, **{x: part.__globals__.get(x) for x in _names_in(part.__code__)}}
        inside = part.__code__, part.__defaults__, part.__kwdefaults__, around
    elif isinstance(part, set | frozenset):
        return sorted(json.dumps(describe(each)) for each in part)
    else:
        return describe(part)
    return describe(inside, lambda each: _behind(each, [*seen, part]))


def _shares_a_module(function: Any, seen: list[Any]) -> bool:
    """Whether it is the rule's own function or one beside it. A library's go by their names."""
    first = next((each for each in seen if inspect.isfunction(each)), function)
    return bool(first.__module__ == function.__module__)


def _names_in(code: CodeType) -> list[str]:
    nested = [x for each in code.co_consts if isinstance(each, CodeType) for x in _names_in(each)]
    return [*code.co_names, *nested]


def without_comments(source: str) -> str:
    """Python source in a standard layout, so that comments and formatting make no difference."""
    return ast.unparse(ast.parse(source))


def sources_of(definitions: Iterable[Any]) -> list[str]:
    """The source of each class or function without comments, or its name if there is no source."""
    sources = []
    for definition in definitions:
        try:
            sources.append(without_comments(textwrap.dedent(inspect.getsource(definition))))
        except (OSError, TypeError, SyntaxError, tokenize.TokenError):
            sources.append(describe(definition))  # only the simulator's probes can tell a change
    return sources


def digest_of(content: Any) -> str:
    """The SHA-256 digest of anything that `describe` can turn into JSON."""
    return hashlib.sha256(json.dumps(content, default=describe).encode()).hexdigest()

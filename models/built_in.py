"""What the built-in models share: checked data behind them, two engines, and changed copies."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel

from sbo.base.errors import InputError, unknown
from sbo.base.schema import parse
from sbo.problem.model import Model

_ENGINES = ("compiled", "simpy")


class BuiltInModel(Model):
    """The base of a model that is read from a file and stored with its results.

    A subclass provides four things:

    - `schema`, a class attribute: the `Record` that checks the content of its file. Besides the
      model's own keys it has `format: Literal[1] = 1` and `kind`, whose one value and default is
      the name of the model's kind.
    - A constructor that takes `engine` and every other key of the schema but those two, by keyword.
      It checks them with `parse(schema, ...)` and passes the result and `engine` to
      `super().__init__`, which keeps them as `self._data` and `self.engine`.
    - `space` and `outputs`, as class attributes or set by the constructor.
    - `simulate(solutions, scenarios)`, which returns an array `[solution, scenario, output]`. It
      must take every random number from `scenarios`, since built-in models are not checked for
      repeatability.

    `from_dict`, `to_dict` and `replace` then work as they are. If the constructor's arguments are
    not the file's keys, as with the shops, override `from_dict` and `_arguments` too.

    The rest is optional. Set `deterministic` if nothing is random, and any other attribute that
    `Model` lists. A model with a SimPy definition and a compiled twin picks one by `self.engine` in
    `simulate`; a model with one implementation ignores it. Defaults, workbooks and the report's
    section belong to the model's kind, in `sbo.kinds`.

    Args:
        data: The checked content, an instance of `schema`.
        engine: "compiled" or "simpy".

    Raises:
        InputError: If the engine is neither.

    Example:
        A newsvendor, who buys at 1 and sells at 4:

        >>> from typing import Literal
        >>> import numpy as np
        >>> import sbo
        >>> from sbo.base.schema import Count, Record, parse
        >>> from sbo.models import BuiltInModel
        >>> class KioskData(Record):
        ...     format: Literal[1] = 1
        ...     kind: Literal["kiosk"] = "kiosk"
        ...     most: Count
        >>> class Kiosk(BuiltInModel):
        ...     schema = KioskData
        ...     outputs = (sbo.Output("profit", maximize=True),)
        ...
        ...     def __init__(self, *, most, engine="compiled"):
        ...         super().__init__(parse(KioskData, {"most": most}), engine)
        ...         self.space = sbo.VectorSpace([sbo.Integer("order", 0, self._data.most)])
        ...
        ...     def simulate(self, solutions, scenarios):
        ...         demand = self._data.most * scenarios.uniform("demand").T
        ...         return (4 * np.minimum(solutions, demand) - solutions)[:, :, None]
        >>> Kiosk(most=20).replace(most=30).to_dict()
        {'format': 1, 'kind': 'kiosk', 'most': 30}
    """

    schema: ClassVar[type[BaseModel]]
    repeatable = True
    _data: BaseModel

    def __init__(self, data: BaseModel, engine: str) -> None:
        if engine not in _ENGINES:
            raise InputError(unknown("engine", engine, _ENGINES))
        self._data, self.engine = data, engine

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Self:
        """Build the model from the content of its TOML file.

        Args:
            content: The file's tables, as `tomllib` or `to_dict` gives them.

        Returns:
            The model, with the compiled engine.

        Raises:
            InputError: If a key is unknown or missing, or a value is not allowed. The message names
                its place in the file.
        """
        return cls(**_keys(parse(cls.schema, content)))

    def to_dict(self) -> dict[str, Any]:
        """The content of the model's file as JSON data, which `from_dict` reads back."""
        return self._data.model_dump(mode="json", by_alias=True, exclude_none=True)

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some of the constructor's arguments changed.

        Args:
            **changes: Any arguments of the constructor, `engine` included.

        Returns:
            The new model. This one stays as it is.

        Raises:
            InputError: If the constructor has no such argument, or refuses its value.
        """
        arguments: dict[str, Any] = self._arguments(changes) | {"engine": self.engine}
        for key in changes:
            if key not in arguments:
                raise InputError(unknown("argument", key, arguments))
        model = type(self)(**(arguments | changes))
        model.notices = self.notices
        return model

    def _arguments(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The constructor's arguments for this model, without `engine`.

        `changes` are those that `replace` is about to apply. An override may use them to reset an
        argument that only made sense with the old value of another.
        """
        return _keys(self._data)


def _keys(data: BaseModel) -> dict[str, Any]:
    """The fields of the data that the constructor takes."""
    return {key: value for key, value in data if key not in ("format", "kind")}

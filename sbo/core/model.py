"""What the toolkit asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .arrays import Floats, Solutions
from .errors import SimulationError, shown
from .scenarios import Scenarios
from .space import Space


@dataclass(frozen=True)
class Output:
    """A number that one replication yields, and whether more of it is better."""

    name: str
    _: KW_ONLY
    maximize: bool


class Model(ABC):
    """A space, named outputs and one batch method."""

    space: Space
    outputs: Sequence[Output]
    #: A deterministic model is simulated on one scenario.
    deterministic: bool = False

    @abstractmethod
    def simulate(self, solutions: Solutions, scenarios: Scenarios) -> Floats:
        """The outputs as `[solution, scenario, output]`."""

    def to_dict(self) -> dict[str, Any]:
        """What a result stores about the model."""
        return {"name": type(self).__name__}


def checked_samples(model: Model, solutions: Solutions, scenarios: Scenarios) -> Floats:
    """Simulate, and refuse what would otherwise turn into a good or a bad score by accident."""
    samples = np.asarray(model.simulate(solutions, scenarios), dtype=float)
    expected = (len(solutions), len(scenarios), len(model.outputs))
    if samples.shape != expected:
        raise SimulationError(
            f"{type(model).__name__}.simulate returned shape {samples.shape}; "
            f"[solution, scenario, output] is {expected}"
        )
    if not np.isfinite(samples).all():
        solution, scenario, output = np.argwhere(~np.isfinite(samples))[0]
        raise SimulationError(
            f"output {shown(model.outputs[output].name)} is {samples[solution, scenario, output]} "
            f"for {model.space.decode(solutions[solution])} "
            f"on {scenarios.part(int(scenario), int(scenario) + 1)}"
        )
    return samples

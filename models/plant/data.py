"""What a plant is made of, as its file states it."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sbo.core import Count, Name, Number, Positive, Record, first_repeat, shown, unknown

from ..failures import MTBF, Failures

MAX_LINES = 500
MAX_PRODUCTS = 5000
MAX_RESOURCES = 1000
MAX_PAIRS = 10_000
#: Lots, or expected failures, on one line in one horizon.
MAX_STEPS = 100_000

_ONE_OR_BY_LINE = Discriminator(
    lambda given: "branch:table" if isinstance(given, Mapping) else "branch:one"
)
Hours = Annotated[
    Annotated[Positive, Tag("branch:one")] | Annotated[dict[Name, Positive], Tag("branch:table")],
    _ONE_OR_BY_LINE,
]
Use = Annotated[
    Annotated[Number, Tag("branch:one")] | Annotated[dict[Name, Number], Tag("branch:table")],
    _ONE_OR_BY_LINE,
]


class Line(Record):
    """A production line. `lot_hours` holds for each product that gives none of its own."""

    name: Name
    lot_hours: Positive | None = None
    failures: Failures | None = None


class Product(Record):
    """`margin` is per lot and `demand` in lots; `lot_hours` is one number, or one by line."""

    name: Name
    margin: Number
    demand: Count
    lines: Annotated[tuple[Name, ...], Field(min_length=1)]
    lot_hours: Hours | None = None

    def hours_on(self, line: Line) -> float | None:
        if isinstance(self.lot_hours, dict):
            return self.lot_hours.get(line.name, line.lot_hours)
        return self.lot_hours or line.lot_hours


class Resource(Record):
    """`use` is per lot, by product: one number or one by line, negative for a supply."""

    name: Name
    capacity: Number
    use: dict[Name, Use]


class PlantData(Record):
    format: Literal[1] = 1
    kind: Literal["plant"] = "plant"
    name: Name = "Plant"
    horizon_hours: Annotated[Positive, Field(ge=1e-6)]
    lot_order: Literal["margin", "file"] = "margin"
    lines: Annotated[tuple[Line, ...], Field(min_length=1, max_length=MAX_LINES)]
    products: Annotated[tuple[Product, ...], Field(min_length=1, max_length=MAX_PRODUCTS)]
    resources: Annotated[tuple[Resource, ...], Field(max_length=MAX_RESOURCES)] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_distinct("lines", (line.name for line in self.lines))
        _check_distinct("products", (product.name for product in self.products))
        _check_distinct("resources", (resource.name for resource in self.resources))
        if (pairs := sum(len(product.lines) for product in self.products)) > MAX_PAIRS:
            raise ValueError(f"{pairs:,} pairs of product and line; the limit is {MAX_PAIRS:,}")
        lines = {line.name: line for line in self.lines}
        products = {product.name: product for product in self.products}
        for line in self.lines:
            if isinstance(line.failures, MTBF):
                place = f"lines {shown(line.name)} > failures > mtbf_hours"
                self._check_steps(place, line.failures.mtbf_hours, "failures")
        for product in self.products:
            self._check_product(product, lines)
        for resource in self.resources:
            _check_use(resource, products)
        return self

    def _check_product(self, product: Product, lines: Mapping[str, Line]) -> None:
        place = f"products {shown(product.name)}"
        _check_distinct(f"{place} > lines", product.lines)
        _check_known(f"{place} > lines", "line", product.lines, lines)
        if isinstance(product.lot_hours, dict):
            _check_known(f"{place} > lot_hours", "line", product.lot_hours, product.lines)
        for name in product.lines:
            if (hours := product.hours_on(lines[name])) is None:
                raise ValueError(
                    f"{place}: no lot time on line {shown(name)}; "
                    "give lot_hours to the line or to the product"
                )
            self._check_steps(f"{place} on line {shown(name)} > lot_hours", hours, "lots")

    def _check_steps(self, place: str, hours: float, what: str) -> None:
        if self.horizon_hours > MAX_STEPS * hours:
            raise ValueError(
                f"{place}: {hours:g} hours give more than the limit of {MAX_STEPS:,} {what} "
                f"in the horizon of {self.horizon_hours:g} hours"
            )


def _check_use(resource: Resource, products: Mapping[str, Product]) -> None:
    place = f"resources {shown(resource.name)} > use"
    _check_known(place, "product", resource.use, products)
    for name, use in resource.use.items():
        if isinstance(use, dict):
            _check_known(f"{place} > {name}", "line", use, products[name].lines)
            if missing := [line for line in products[name].lines if line not in use]:
                raise ValueError(
                    f"{place} > {name}: no figure for line {shown(missing[0])}; "
                    "write 0 if it uses none there"
                )


def _check_distinct(place: str, names: Iterable[str]) -> None:
    if (name := first_repeat(names)) is not None:
        raise ValueError(f"{place}: duplicate name {shown(name)}; each must stand once")


def _check_known(place: str, what: str, names: Iterable[str], known: Any) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{place}: {unknown(what, name, known)}")

"""Lay two models over each other under a matching of their columns, and verify each entry."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.comparing import colours, normal
from rdl_bridge.modelling.comparing.colours import are_close
from rdl_bridge.modelling.comparing.normal import Normal
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.matrix import NOISE
from rdl_bridge.modelling.solvers.interrupts import in_parallel

QUALITIES = ("cost", "lower", "upper", "integer")


def inverted(partners: np.ndarray, size: int) -> np.ndarray:
    inverse = np.full(size, ABSENT)
    inverse[partners[partners != ABSENT]] = np.flatnonzero(partners != ABSENT)
    return inverse


def same_hash(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Give, for each hash on the left, the first equal one on the right that is not taken."""
    codes, distinct = colours.numbered(np.r_[left, right])
    firsts = [np.full(len(distinct), ABSENT) for _ in range(2)]
    for first, side_codes in zip(firsts, np.split(codes, [len(left)])):
        first[side_codes[::-1]] = np.arange(len(side_codes))[::-1]
    ours = codes[: len(left)]
    return np.where(firsts[0][ours] == np.arange(len(left)), firsts[1][ours], ABSENT)


def _have_one_domain(
    models: tuple[Normal, Normal], columns: tuple[np.ndarray, np.ndarray], tolerance: float
) -> np.ndarray:
    """Say, for pairs of columns, whether their bounds and integrality allow the same values."""
    (first, second), (left, right) = models, columns
    return np.asarray(
        are_close(first.lower[left], second.lower[right], tolerance)
        & are_close(first.upper[left], second.upper[right], tolerance)
        & ((first.source.integer[left] == second.source.integer[right]) | first.is_fixed[left])
    )


@dataclass(frozen=True, eq=False)
class Alignment:
    """`partners` has, for each model, the other's column for each of its own, or ABSENT."""

    models: tuple[Normal, Normal]
    partners: tuple[np.ndarray, np.ndarray]
    tolerance: float

    @classmethod
    def of(
        cls, models: tuple[Normal, Normal], partners: np.ndarray, tolerance: float
    ) -> "Alignment":
        """A column that one model has fixed or idle is put back, if its partner is not the same."""
        left = np.flatnonzero(partners != ABSENT)
        sides, is_protected = (left, partners[left]), np.zeros(len(left), bool)
        while True:
            kept = [model.is_kept[at] for model, at in zip(models, sides)]
            is_defined = np.logical_or(
                *(
                    np.isin(at, [one.column for one in model.definitions])
                    for model, at in zip(models, sides)
                )
            )
            is_alike = _have_one_domain(models, sides, tolerance)
            is_new = ((kept[0] != kept[1]) | (~kept[0] & ~is_defined & ~is_alike)) & ~is_protected
            if not is_new.any():
                break
            is_protected |= is_new
            tasks = []
            for model, at in zip(models, sides):
                protected = np.isin(np.arange(len(model.cost)), at[is_protected])
                tasks.append(partial(normal.of, model.source, tolerance, protected))
            first, second = in_parallel(tasks)
            models = first, second
        partners = np.full(len(partners), ABSENT)
        partners[left[kept[0]]] = sides[1][kept[0]]
        return cls(models, (partners, inverted(partners, len(models[1].cost))), tolerance)

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        left = np.flatnonzero(self.partners[0] != ABSENT)
        return left, self.partners[0][left]

    @cached_property
    def lone_columns(self) -> list[np.ndarray]:
        return [
            np.flatnonzero(model.is_kept & (partners == ABSENT))
            for model, partners in zip(self.models, self.partners)
        ]

    @cached_property
    def entries(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Give both models' rows over the first one's columns, then the second's lone ones."""
        first, second = (model.entries for model in self.models)
        width, partners = first.shape[1] + second.shape[1], self.partners[1]
        places = np.where(partners == ABSENT, first.shape[1] + np.arange(len(partners)), partners)
        moved = sparse.csr_array(
            (second.data.copy(), places[second.indices], second.indptr), (second.shape[0], width)
        )
        moved.sort_indices()
        return sparse.csr_array(
            (first.data, first.indices, first.indptr), (first.shape[0], width)
        ), moved

    @cached_property
    def parallel_rows(self) -> np.ndarray:
        """Give, for each of the first's rows, the second's with equal coefficients, or ABSENT."""
        first, second = self.entries
        values = np.split(
            colours.classes(np.r_[first.data, second.data], self.tolerance), [first.nnz]
        )
        partners = same_hash(
            *(
                colours.summed(model.owners, colours.mixed(entry.indices, classes), entry.shape[0])
                for model, entry, classes in zip(self.models, self.entries, values)
            )
        )
        rows = np.flatnonzero(partners != ABSENT)
        partners[rows[~normal.are_alike(first[rows], second[partners[rows]], self.tolerance)]] = (
            ABSENT
        )
        return partners

    @cached_property
    def equal_rows(self) -> np.ndarray:
        partners = self.parallel_rows.copy()
        rows = np.flatnonzero(partners != ABSENT)
        partners[
            rows[
                ~are_close(
                    self.models[0].limits[rows],
                    self.models[1].limits[partners[rows]],
                    self.tolerance,
                )
            ]
        ] = ABSENT
        return partners

    @cached_property
    def lone_rows(self) -> list[np.ndarray]:
        partners = self.equal_rows
        return [
            np.flatnonzero(side_partners == ABSENT)
            for side_partners in (partners, inverted(partners, len(self.models[1].limits)))
        ]

    def quality(self, side: int, name: str) -> np.ndarray:
        model = self.models[side]
        return model.source.integer.astype(float) if name == "integer" else getattr(model, name)  # type: ignore[no-any-return]

    @cached_property
    def unequal_columns(self) -> dict[str, np.ndarray]:
        """Give, by quality, the columns of the first model whose partners have another."""
        left, right = self.pairs
        return {
            name: left[
                ~are_close(
                    self.quality(0, name)[left], self.quality(1, name)[right], self.tolerance
                )
            ]
            for name in QUALITIES
        }

    @cached_property
    def objective_unit(self) -> float:
        """Give the least cost, or 1 if that is less. Errors in an objective are measured in it.

        If fixed columns leave only constants, these stand for the costs.
        """
        costs = np.abs(np.r_[self.models[0].cost, self.models[1].cost])
        if not costs.any():
            constants = [abs(model.offset) for model in self.models]
            return min([1.0, *(constant for constant in constants if constant > NOISE)])
        return float(costs[costs > NOISE * costs.max(initial=0)].min(initial=1))

    @property
    def has_equal_offsets(self) -> bool:
        first, second = (np.array(model.offset) for model in self.models)
        return bool(are_close(first, second, self.tolerance))

    @property
    def left_over(self) -> int:
        """Count all that is not equal. With 0 the models are the same."""
        parts = (*self.lone_columns, *self.lone_rows, *self.unequal_columns.values())
        return sum(map(len, parts)) + (not self.has_equal_offsets)

    @property
    def share_of_equal_rows(self) -> float:
        """Give the share of the smaller model's rows that the other has too, but for the limit."""
        least = min(len(model.limits) for model in self.models)
        return float((self.parallel_rows != ABSENT).sum() / least) if least else 1.0

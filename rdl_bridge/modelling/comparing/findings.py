"""Word what an alignment leaves over, family by family, in the models' own names and scales."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rdl_bridge.common.wording import counted, shown
from rdl_bridge.modelling.comparing import colours
from rdl_bridge.modelling.comparing.alignment import Alignment, same_hash
from rdl_bridge.modelling.comparing.colours import are_close
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.matrix import Names

EXAMPLES = 3
_QUALITY_WORDS = {"cost": "objective coefficient", "lower": "lower bound", "upper": "upper bound"}
# Two rows are shown as versions of each other if they share this much of their columns.
_OVERLAP = 0.5
_MOST_OVERLAPS = 20_000_000
_MOST_WORDED = 80
_LIMITS, _COEFFICIENTS, _TERMS = "limits", "coefficients", "terms"


class _Wording(NamedTuple):
    text: str
    figures: list[tuple[float, float]]
    has_other_terms: bool


@dataclass
class Finding:
    """A finding has one cause. `rows` are some pairs of the source matrices' rows that show it.

    `change` is the ratio of the two models' figures, where that is the same throughout.
    """

    text: str
    rows: list[tuple[int, int]] = field(default_factory=list)
    change: str = ""


def of(alignment: Alignment, files: Sequence[str]) -> list[Finding]:
    """List the findings. Those with the same change in different families are one."""
    finder, by_key = _Finder(alignment, files), dict[object, Finding]()
    for finding in (*finder.of_lone_columns(), *finder.of_columns(), *finder.of_rows()):
        if (first := by_key.setdefault(finding.change or id(finding), finding)) is not finding:
            first.text, first.rows = (
                f"{first.text}. Likewise {finding.text}",
                first.rows + finding.rows,
            )
    return list(by_key.values())


def _owners(names: Names, positions: np.ndarray) -> np.ndarray:
    """Number the families of some rows or columns. Scalars count as one family."""
    spans = list(names.spans())
    is_scalar = np.array([not family.members.labels for family, _ in spans])
    owners = np.searchsorted([span.start for _, span in spans], positions, "right") - 1
    return np.where(is_scalar[owners], ABSENT, owners) if is_scalar.sum() > EXAMPLES**2 else owners


def _groups(*keys: np.ndarray) -> Iterator[np.ndarray]:
    codes = colours.numbered(colours.mixed(*keys))[0]
    order = np.argsort(codes, kind="stable")
    return iter(np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ())


def _listed(examples: Iterable[str], count: int) -> str:
    return "; ".join(examples) + (f"; and {count - EXAMPLES:,} more" if count > EXAMPLES else "")


def _change(ours: Sequence[float], theirs: Sequence[float]) -> str:
    with np.errstate(all="ignore"):
        ratios = {f"{abs(np.divide(b, a)):.7g}" for a, b in zip(ours, theirs)}
    return ratios.pop() if len(ratios) == 1 and ratios.isdisjoint(("0", "1", "inf", "nan")) else ""


def relation(lower: float, upper: float) -> str:
    low, high = shown(lower + 0.0), shown(upper + 0.0)
    if lower == upper:
        return f"= {low}"
    return (
        f"<= {high}"
        if np.isinf(lower)
        else f">= {low}"
        if np.isinf(upper)
        else f"within {low} and {high}"
    )


class _Finder:
    def __init__(self, alignment: Alignment, files: Sequence[str]) -> None:
        self._alignment, self._files = alignment, files
        self._models, self._sources = (
            alignment.models,
            [normal.source for normal in alignment.models],
        )

    def _subject(self, names: Names, positions: np.ndarray, noun: str) -> str:
        family = names.locate(int(positions[0]))[0]
        return counted(len(positions), noun) + (
            f" of {family.name}" if family.members.labels and not family.is_flat else ""
        )

    def _both(self, ours: str, theirs: str) -> str:
        return f"{ours} in {self._files[0]} and {theirs} in {self._files[1]}"

    def _named(self, ours: str, theirs: str) -> str:
        return ours if ours == theirs else f"{ours} ({theirs})"

    def of_lone_columns(self) -> Iterator[Finding]:
        for source, file, columns in zip(self._sources, self._files, self._alignment.lone_columns):
            for group in _groups(_owners(source.columns, columns)):
                at = columns[group]
                examples = _listed(map(source.columns.__getitem__, at[:EXAMPLES]), len(at))
                yield Finding(
                    f"only {file} has {self._subject(source.columns, at, 'column')}: {examples}"
                )

    def of_columns(self) -> Iterator[Finding]:
        alignment, names = self._alignment, self._sources[0].columns
        unequal = dict(alignment.unequal_columns)
        is_fixed = [normal.lower == normal.upper for normal in self._models]
        bounded = np.union1d(unequal["lower"], unequal["upper"])
        fixed = bounded[is_fixed[0][bounded] | is_fixed[1][alignment.partners[0][bounded]]]
        unequal |= {
            "fixed": fixed,
            **{name: np.setdiff1d(unequal[name], fixed) for name in ("lower", "upper")},
        }
        for quality, columns in unequal.items():
            for group in _groups(_owners(names, columns)):
                left = columns[group]
                right = alignment.partners[0][left]
                examples = (self._of_column(quality, a, b) for a, b in zip(left[:EXAMPLES], right))
                what = _QUALITY_WORDS.get(
                    quality, "integrality" if quality == "integer" else "fixed value"
                )
                change = (
                    _change(
                        alignment.quality(0, quality)[left], alignment.quality(1, quality)[right]
                    )
                    if quality in _QUALITY_WORDS
                    else ""
                )
                subject = self._subject(names, left, "column")
                yield Finding(
                    f"the {what} differs for {subject}: {_listed(examples, len(left))}",
                    change=change,
                )
        if not alignment.has_equal_offsets:
            first, second = (
                shown(normal.offset * self._sign(side) + 0.0)
                for side, normal in enumerate(self._models)
            )
            yield Finding(f"the objective's constant is {self._both(first, second)}")

    def _sign(self, side: int) -> float:
        return -1.0 if self._sources[side].maximize else 1.0

    def _of_column(self, quality: str, *columns: int) -> str:
        def figure(side: int) -> str:
            model, column = self._models[side], columns[side]
            if quality == "integer":
                return "integer" if model.source.integer[column] else "continuous"
            if quality == "cost":
                sense = f" (to {'maximize' if model.source.maximize else 'minimize'})" * (
                    self._sign(0) != self._sign(1)
                )
                return shown(model.cost[column] * self._sign(side) + 0.0) + sense
            row = model.bound_rows[int(quality == "upper"), column]
            value = (
                relation(model.lower[column], model.upper[column])
                if quality == "fixed"
                else shown(getattr(model, quality)[column] + 0.0)
            )
            value = "free" if quality == "fixed" and value == "<= inf" else value
            return value if row == ABSENT else f"{value} (by {model.source.rows[row]})"

        name = self._named(*(matrix.columns[at] for matrix, at in zip(self._sources, columns)))
        verb = "has" if quality in _QUALITY_WORDS else "is"
        return f"{name} {verb} {self._both(figure(0), figure(1))}"

    @cached_property
    def _shared(self) -> list[sparse.csr_array]:
        """Give the normal rows over the matched columns alone."""
        return [entry[:, self._alignment.pairs[0]] for entry in self._alignment.entries]

    def _versions(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pair the remaining rows with their likeliest versions, and say how they differ."""
        alignment, (first, second) = self._alignment, self._models
        is_open = [
            np.isin(normal.origins, normal.origins[rows])
            for normal, rows in zip(self._models, alignment.lone_rows)
        ]
        left = np.flatnonzero(alignment.parallel_rows != ABSENT)
        right = alignment.parallel_rows[left]
        is_wanted = is_open[0][left] | is_open[1][right]
        versions = [(left[is_wanted], right[is_wanted], _LIMITS)]
        for kind, pair in ((_COEFFICIENTS, _with_same_columns), (_TERMS, _with_most_columns)):
            ours, theirs = (
                rows[
                    ~np.isin(
                        normal.origins[rows],
                        normal.origins[np.concatenate([pairs[side] for pairs in versions])],
                    )
                ]
                for side, (normal, rows) in enumerate(zip(self._models, alignment.lone_rows))
            )
            at = pair(self._shared[0][ours], self._shared[1][theirs])
            versions.append((ours[at != ABSENT], theirs[at[at != ABSENT]], kind))
        left, right = (np.concatenate([version[side] for version in versions]) for side in (0, 1))
        kinds = np.repeat(
            [version[2] for version in versions], [len(version[0]) for version in versions]
        )
        once = np.unique(
            first.origins[left] * (len(second.source.rows) + 1) + second.origins[right],
            return_index=True,
        )[1]
        return left[once], right[once], kinds[once]

    def of_rows(self) -> Iterator[Finding]:
        left, right, kinds = self._versions()
        origins = [normal.origins[rows] for normal, rows in zip(self._models, (left, right))]
        owners = (_owners(matrix.rows, at) for matrix, at in zip(self._sources, origins))
        for group in _groups(*owners, colours.numbered(kinds)[0]):
            described = ((n, self._of_pair(left[n], right[n])) for n in group[:_MOST_WORDED])
            if told := {n: wording for n, wording in described if wording.text}:
                count = len(told) if len(group) <= _MOST_WORDED else len(group)
                subject = self._subject(self._sources[0].rows, origins[0][group][:count], "row")
                figures = [pair for wording in told.values() for pair in wording.figures]
                first = list(told)[:EXAMPLES]
                examples = _listed((told[n].text for n in first), count)
                has_other_terms = any(wording.has_other_terms for wording in told.values())
                kind = kinds[group[0]] if has_other_terms else _LIMITS
                yield Finding(
                    f"the {kind} differ in {subject}: {examples}",
                    [(origins[0][n], origins[1][n]) for n in first],
                    _change(*zip(*figures)) if figures else "",
                )
        for side, (model, rows) in enumerate(zip(self._models, self._alignment.lone_rows)):
            lone = np.setdiff1d(model.origins[rows], origins[side])
            for group in _groups(_owners(model.source.rows, lone)):
                at = lone[group]
                examples = _listed(map(model.source.rows.__getitem__, at[:EXAMPLES]), len(at))
                pairs = [(ABSENT, row) if side else (row, ABSENT) for row in at[:EXAMPLES].tolist()]
                subject = self._subject(model.source.rows, at, "row")
                yield Finding(f"only {self._files[side]} has {subject}: {examples}", pairs)

    def _of_pair(self, *rows: int) -> _Wording:
        """Say how two rows differ in their matched columns, in the scale of the first."""
        tolerance, (first, second) = self._alignment.tolerance, self._models
        ours, theirs = (
            _terms(entries, row, model.factors[row])
            for entries, row, model in zip(self._shared, rows, self._models)
        )
        ratios = [ours[column] / theirs[column] for column in ours.keys() & theirs.keys()]
        ends = [first.limits[rows[0]] / first.factors[rows[0]], second.limits[rows[1]]]
        if ratios and all(ends):
            ratios.append(ends[0] * second.factors[rows[1]] / ends[1])
        # Where it can, the scale leaves two inequalities facing the same way.
        facing = first.factors[rows[0]] * second.factors[rows[1]]
        if np.isinf(self._limits(0, rows[0])).any() and np.isinf(self._limits(1, rows[1])).any():
            ratios = [ratio for ratio in ratios if ratio * facing > 0] or ratios
        scale = _commonest(ratios) if ratios else 1.0
        figures, parts = [], list[str]()
        for column in sorted(ours.keys() | theirs.keys()):
            a, b = ours.get(column, 0.0), theirs.get(column, 0.0) * scale + 0.0
            if not are_close(np.array(a), np.array(b), tolerance):
                figures.append((a, b))
                name = first.source.columns[self._alignment.pairs[0][column]]
                if len(parts) < EXAMPLES:
                    parts.append(f"{name} times {self._both(shown(a), shown(b))}")
        has_other_terms = bool(parts)
        limits = [self._limits(0, rows[0]), np.sort(self._limits(1, rows[1]) * scale)]
        if not (are_equal := are_close(limits[0], limits[1], tolerance)).all():
            figures += zip(limits[0][~are_equal], limits[1][~are_equal])
            parts.append(self._both(relation(*limits[0]), relation(*limits[1])))
        name = self._named(
            first.source.rows[first.origins[rows[0]]], second.source.rows[second.origins[rows[1]]]
        )
        text = f"{name} has {', '.join(parts)}" if parts else ""
        return _Wording(text, figures, has_other_terms)

    def _limits(self, side: int, row: int) -> np.ndarray:
        """Give a row's limits in its source's scale, less what its fixed columns contribute."""
        model, source = self._models[side], self._sources[side]
        origin = model.origins[row]
        limits = np.array([source.row_lower[origin], source.row_upper[origin]])
        span = slice(*source.coefficients.indptr[origin : origin + 2])
        columns = source.coefficients.indices[span]
        fixed = np.where(model.is_fixed[columns], model.lower[columns], 0)
        return limits - source.coefficients.data[span] @ fixed  # type: ignore[no-any-return]


def _terms(entries: sparse.csr_array, row: int, factor: float) -> dict[int, float]:
    span = slice(entries.indptr[row], entries.indptr[row + 1])
    return dict(zip(entries.indices[span].tolist(), (entries.data[span] / factor).tolist()))


def _commonest(ratios: Sequence[float]) -> float:
    """Pick the commonest ratio, or of several the one that is nearest to no scaling."""
    alike = defaultdict(list)
    for ratio in ratios:
        alike[f"{ratio:.9g}"].append(ratio)
    return max(alike.values(), key=lambda group: (len(group), -abs(np.log(abs(group[0])))))[0]


def _with_same_columns(ours: sparse.csr_array, theirs: sparse.csr_array) -> np.ndarray:
    def hashes(entries: sparse.csr_array) -> np.ndarray:
        triplets = entries.tocoo()
        return colours.summed(
            triplets.row, colours.mixed(triplets.col, triplets.data > 0), entries.shape[0]
        )

    return np.where(np.diff(ours.indptr) > 0, same_hash(hashes(ours), hashes(theirs)), ABSENT)


def _with_most_columns(ours: sparse.csr_array, theirs: sparse.csr_array) -> np.ndarray:
    partners, (left, right) = (
        np.full(ours.shape[0], ABSENT),
        (abs(matrix).sign() for matrix in (ours, theirs)),
    )
    if left.sum(axis=0) @ right.sum(axis=0) > _MOST_OVERLAPS:
        return partners
    shared = (left @ right.T).tocoo()
    overlap = shared.data / (
        np.diff(ours.indptr)[shared.row] + np.diff(theirs.indptr)[shared.col] - shared.data
    )
    taken = set()
    for n in np.argsort(-overlap, kind="stable")[: np.count_nonzero(overlap >= _OVERLAP)].tolist():
        if partners[shared.row[n]] == ABSENT and shared.col[n] not in taken:
            partners[shared.row[n]] = shared.col[n]
            taken.add(shared.col[n])
    return partners

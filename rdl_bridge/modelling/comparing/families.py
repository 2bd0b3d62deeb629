"""Match columns family by family, with their indices in any order and their labels respelt."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np

from rdl_bridge.modelling.comparing import spelling
from rdl_bridge.modelling.comparing.graph import Coloured
from rdl_bridge.modelling.comparing.isomorphism import Pairs
from rdl_bridge.modelling.comparing.normal import Normal
from rdl_bridge.modelling.comparing.spelling import SPELLINGS
from rdl_bridge.modelling.keys import ABSENT, Keys
from rdl_bridge.modelling.matrix import Family
from rdl_bridge.modelling.tables import Label, Labels, label_text

_MOST_ORDERS = 24
# Labels and members must be found for this share of the smaller family.
_ENOUGH = 0.5
_Span = tuple[Family, slice]
_Translation = Mapping[Label, Label]


class _Rule(NamedTuple):
    """A rule pairs the columns of two families. The best has the highest `score`."""

    score: tuple[float, ...]
    ours: int
    theirs: int
    left: np.ndarray
    right: np.ndarray


class Matcher:
    """`renames` has, for names and labels of the first model, those of the second."""

    def __init__(
        self,
        models: tuple[Normal, Normal],
        coloured: Callable[[], Coloured],
        renames: Mapping[str, str],
    ) -> None:
        self._models, self._coloured, self._renames = models, coloured, renames
        self.spans = [
            [span for span in model.source.columns.spans() if not span[0].is_auxiliary]
            for model in models
        ]
        self._axes = [
            [[labels.compacted() for labels in family.members.labels] for family, _ in span]
            for span in self.spans
        ]
        self._learned: list[_Translation] = []
        self._translations: dict[
            tuple[tuple[Label, ...], tuple[Label, ...]], np.ndarray | None
        ] = {}
        self._may_guess = False
        self._doubtful_spans: list[slice] = []

    def by_name(self) -> np.ndarray:
        """Match families whose names and labels agree. Give each column's partner, or ABSENT."""
        partners = np.full(len(self._models[0].cost), ABSENT)
        ours, theirs = ([family.name for family, _ in span] for span in self.spans)
        places = self._respelt(ours, theirs, SPELLINGS[:-1])
        for n in np.flatnonzero(places != ABSENT).tolist():
            if rules := list(self._rules(n, int(places[n]), hints=None)):
                best = rules[0]
                if len(rules) > 1:
                    # An order of the indices that leaves more members out is never the better one.
                    scored = self._rules(n, int(places[n]), partners)
                    best = max(scored, key=lambda rule: (len(rule.left), rule.score))
                if len(rules) > 1 or self._overlaps_by_numbers(best):
                    self._doubtful_spans.append(self.spans[0][n][1])
                partners[best.left] = best.right
        return partners

    def _overlaps_by_numbers(self, rule: _Rule) -> bool:
        """Say whether numbered families share only some members, which may be by chance."""
        one, other = self.spans[0][rule.ours][0], self.spans[1][rule.theirs][0]
        if one.is_flat or len(rule.left) == min(one.members.size, other.members.size):
            return False
        return any(spelling.numbers_in(labels.distinct) for labels in self._axes[0][rule.ours])

    def backed_by_names(self, partners: np.ndarray, named: np.ndarray) -> np.ndarray:
        """Mark the columns whose `partners` are those that `by_name` gave as `named`.

        Where a family's labels left doubt, this holds for all its members or for none.
        """
        is_named = (named != ABSENT) & (partners == named)
        is_changed = (partners != named) & self._models[0].is_kept
        for span in self._doubtful_spans:
            is_named[span] &= not is_changed[span].any()
        return is_named

    def by_likeness(self, settled: np.ndarray, hints: np.ndarray, deadline: float) -> np.ndarray:
        """Match the other families by their labels and figures. `hints` are pairs found otherwise.

        Labels that no spelling matches are learned from the hints, and the rest go by their order.
        """
        partners, self._may_guess, self._translations = settled.copy(), True, {}
        is_taken = np.zeros(len(self._models[1].cost), bool)
        is_taken[settled[settled != ABSENT]] = True
        ours, theirs = (
            [
                n
                for n, (family, span) in enumerate(spans)
                if family.members.labels and not family.is_flat and not is_done[span].any()
            ]
            for spans, is_done in zip(self.spans, (settled != ABSENT, is_taken))
        )
        if ours and theirs:
            self._learned = list(self._learn(hints))
        rules = [
            rule
            for a in ours
            for b in theirs
            if time.monotonic() < deadline
            for rule in self._rules(a, b, hints)
        ]
        done: set[tuple[int, int]] = set()
        for rule in sorted(rules, key=lambda rule: rule.score, reverse=True):
            if rule.score[0] >= _ENOUGH and done.isdisjoint(
                sides := [(0, rule.ours), (1, rule.theirs)]
            ):
                done.update(sides)
                partners[rule.left] = rule.right
        return partners

    def pairings(self, ours: int, theirs: int) -> Iterator[Pairs]:
        """Pair two families' columns by their labels, in each order of the indices that fits."""
        if self._may_guess:
            self._may_guess, self._translations = False, {}
        for rule in self._rules(ours, theirs, hints=None):
            yield rule.left, rule.right

    @cached_property
    def _features(self) -> list[np.ndarray]:
        """Give each model's columns some hashes: of cost, of all figures, and of neighbourhoods."""
        start = self._coloured()
        graph, near = start.graph, start.graph.refined(start.figures)
        shape = graph.refined(np.zeros(len(graph), np.uint64))
        hashes = np.array([start.costs, start.figures, shape, near, graph.refined(near)])
        features = []
        for model, side in zip(self._models, (~graph.is_second, graph.is_second)):
            features.append(sums := np.zeros((len(hashes), len(model.cost)), np.uint64))
            sums[:, model.is_kept] = hashes[:, side & graph.is_column]
        return features

    def _rules(self, ours: int, theirs: int, hints: np.ndarray | None) -> Iterator[_Rule]:
        """Without `hints`, the rules get no score."""
        (one, first), (other, second) = self.spans[0][ours], self.spans[1][theirs]
        # An index with one label tells no members apart, and the other model may do without it.
        left, right = self._axes[0][ours], self._axes[1][theirs]
        if len(left) != len(right):
            left, right = (
                [labels for labels in axes if len(labels.distinct) > 1] for axes in (left, right)
            )
        if len(left) != len(right):
            return
        if one.is_flat or other.is_flat:
            yield from self._of_whole_names(ours, theirs)
            return
        table = [[self._translation(a, b) for b in right] for a in left]
        keys = Keys([labels.codes for labels in right], other.members.size)
        orders = (
            permutation
            for permutation in permutations(range(len(left)))
            if all(table[n][k] is not None for k, n in enumerate(permutation))
        )
        for order in islice(orders, _MOST_ORDERS):
            codes = [np.asarray(table[n][k])[left[n].codes] for k, n in enumerate(order)]
            at = keys.find(codes, one.members.size)
            placed = np.flatnonzero(at != ABSENT)
            if len(placed) >= _ENOUGH * min(one.members.size, other.members.size):
                a, b = placed + first.start, at[placed] + second.start
                share = len(placed) / max(one.members.size, other.members.size)
                score = () if hints is None else self._score(a, b, hints, share)
                yield _Rule(score, ours, theirs, a, b)

    def _of_whole_names(self, ours: int, theirs: int) -> Iterator[_Rule]:
        """Unlike labels, two names are not alike just because they hold the same number."""
        (one, first), (other, second) = self.spans[0][ours], self.spans[1][theirs]
        if one.is_flat and other.is_flat:
            names = [family.members.labels[0].tolist() for family in (one, other)]
            at = self._respelt(names[0], names[1], SPELLINGS[:-1])
            placed = np.flatnonzero(at != ABSENT)
            yield _Rule((), ours, theirs, placed + first.start, at[placed] + second.start)

    def _score(
        self, left: np.ndarray, right: np.ndarray, hints: np.ndarray, share: float
    ) -> tuple[float, ...]:
        """Score a pairing by equal costs, neighbourhoods and hints, and less by equal bounds."""
        first, second = self._features
        agreements = (first[:, left] == second[:, right]).mean(axis=1)
        costs = self._models[0].cost[left] != 0
        evidence = [
            (first[0, left] == second[0, right])[costs].mean() if costs.any() else 0,
            *agreements[2:],
            (hints[left] == right).mean(),
        ]
        likeness = (max(evidence) + agreements.mean() + share) / 3
        return likeness if max(evidence) else min(likeness, _ENOUGH), sum(evidence)

    def _translation(self, ours: Labels, theirs: Labels) -> np.ndarray | None:
        """Give, for each of our labels, the position of its counterpart among theirs."""
        key = tuple(ours.distinct), tuple(theirs.distinct)
        if key not in self._translations:
            positions = self._respelt(*key, SPELLINGS[:-1] if self._may_guess else SPELLINGS)
            if self._may_guess and not _is_enough(positions, key[1]):
                positions = self._guessed(*key)
            elif _is_enough(positions, key[1]) and (positions == ABSENT).any():
                shifted = spelling.shifted(*key)
                positions = positions if shifted is None else shifted
            self._translations[key] = positions if _is_enough(positions, key[1]) else None
        return self._translations[key]

    def _respelt(
        self,
        ours: Sequence[Label],
        theirs: Sequence[Label],
        spellings: Sequence[Callable[[str], str]],
    ) -> np.ndarray:
        """Try looser spellings on what is left. One that fits several labels matches none."""
        positions = np.full(len(ours), ABSENT)
        left = {n: self._renames.get(text, text) for n, text in enumerate(map(label_text, ours))}
        right = dict(enumerate(map(label_text, theirs)))
        for spelled in spellings:
            first, second = (spelling.positions_by(spelled, texts) for texts in (left, right))
            for text in first.keys() & second.keys():
                if ABSENT not in (first[text], second[text]):
                    positions[first[text]] = second[text]
                    del left[first[text]], right[second[text]]
        return positions

    def _guessed(self, ours: Sequence[Label], theirs: Sequence[Label]) -> np.ndarray:
        places = {label: n for n, label in enumerate(theirs)}
        learned = (
            np.array([places.get(mapping.get(label), ABSENT) for label in ours])
            for mapping in self._learned
        )
        positions = max(
            learned,
            key=lambda candidate: (candidate != ABSENT).sum(),
            default=np.full(len(ours), ABSENT),
        )
        if (positions == ABSENT).all():
            positions = self._respelt(ours, theirs, SPELLINGS)
        spare = np.setdiff1d(np.arange(len(theirs)), positions)
        if len(spare) == (positions == ABSENT).sum():
            positions[positions == ABSENT] = spare
        return positions

    def _learn(self, hints: np.ndarray) -> Iterator[_Translation]:
        """Find the pairs of indices whose labels the hints match one to one, for the most part."""
        votes: dict[tuple[frozenset[Label], ...], Counter[tuple[Label, Label]]] = defaultdict(
            Counter
        )
        for ours, theirs, left, right in by_family(self.spans[0], self.spans[1], hints):
            for a in self._axes[0][ours]:
                for b in self._axes[1][theirs]:
                    pairs = Counter(zip(a.take(left).tolist(), b.take(right).tolist()))
                    if sum(pairs[pair] for pair in _one_to_one(pairs).items()) > (
                        1 + _ENOUGH
                    ) / 2 * len(left):
                        votes[frozenset(a.distinct), frozenset(b.distinct)].update(pairs)
        return map(_one_to_one, votes.values())


def labelled_alike(models: tuple[Normal, Normal], partners: np.ndarray) -> np.ndarray:
    """Mark the first model's columns whose whole family met its partners' labels."""
    ours, theirs = (
        [
            (family, span)
            for family, span in normal.source.columns.spans()
            if not (family.is_flat or family.is_auxiliary)
        ]
        for normal in models
    )
    marks = np.zeros(len(partners), bool)
    for a, b, left, right in by_family(ours, theirs, partners):
        (one, span), other = ours[a], theirs[b][0]
        axes, others = one.members.take(left).labels, other.members.take(right).labels
        if len(left) == (partners[span] != ABSENT).sum() and len(left) > 1:
            marks[span] = all(
                any(spelling.read_alike(labels, rival) for rival in others) for labels in axes
            )
    return marks


def _is_enough(places: np.ndarray, theirs: Sequence[Label]) -> bool:
    return bool((places != ABSENT).sum() >= _ENOUGH * min(len(places), len(theirs)))


def _one_to_one(votes: Counter[tuple[Label, Label]]) -> dict[Label, Label]:
    chosen, taken = dict[Label, Label](), set()
    for (ours, theirs), _ in votes.most_common():
        if ours not in chosen and theirs not in taken:
            chosen[ours] = theirs
            taken.add(theirs)
    return chosen


def by_family(
    ours: Sequence[_Span], theirs: Sequence[_Span], partners: np.ndarray
) -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
    """Group pairs by their two families. Give the families' numbers, and their members."""
    starts, stops = (
        np.array([getattr(span, end) for _, span in theirs], np.int64) for end in ("start", "stop")
    )
    for n, (_, span) in enumerate(ours if theirs else ()):
        left = np.flatnonzero(partners[span] != ABSENT)
        right = partners[span][left]
        owners = np.searchsorted(starts, right, "right") - 1
        owners = np.where((owners >= 0) & (right < stops[owners]), owners, ABSENT)
        order = np.argsort(owners, kind="stable")
        for group in (
            np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(left) else ()
        ):
            if (owner := int(owners[group[0]])) != ABSENT:
                yield n, owner, left[group], right[group] - starts[owner]

"""The inner method's statistics, in Dakota's order, and the matrix that makes the outer responses of them."""

from collections.abc import Iterator
from typing import Any

from evprop.deck.dakota.blocks.direct import quoted
from evprop.deck.dakota.blocks.method import split_levels
from evprop.deck.dakota.blocks.responses import primary_count
from evprop.deck.dakota.draft import Draft
from evprop.deck.dakota.syntax.entries import Entry, counted
from evprop.deck.dakota.wiring import WiredStudy

Term = dict[str, Any]  # one statistic as a deck has it, perhaps with a weight
Terms = list[Term]

_MOMENTS = {"standard": ("mean", "std_deviation"), "central": ("mean", "variance"), "none": ()}
_COMPUTED = {"probabilities": "probability", "reliabilities": "reliability", "gen_reliabilities": "gen_reliability"}


def write_statistics(
    outer: WiredStudy, inner: WiredStudy, names: list[str], responses: list[str], draft: Draft
) -> None:
    assert outer.model
    listing = _InnerStatistics(inner.method, responses)
    columns = list(listing.statistics())
    rows = _rows(outer.model, len(columns), primary_count(outer.responses, names), len(names))
    for name, (row, origin) in zip(names, rows, strict=True):
        terms = [
            {**term, "weight": weight * term.get("weight", 1)}
            for weight, column in zip(row, columns, strict=True)
            for term in column
            if weight
        ] or [{"of": responses[0], "moment": "mean", "weight": 0}]
        for term in terms:
            if any(not 0 < term[key] < 1 for key in ("quantile", "quantile_above") if key in term):
                raise origin.mistake(f"'{name}' needs the quantile at probability 0 or 1, which is not supported")
            if term["of"] in listing.systems:
                draft.put(("responses", "derived", term["of"]), listing.systems[term["of"]], origin)
            if term["weight"] == 1:
                del term["weight"]
        plain = len(terms) == 1 and "weight" not in terms[0]
        draft.put(("responses", "statistics", name), terms[0] if plain else {"sum": terms}, origin)
    if "derived" in draft.data["responses"]:
        draft.warnings.append(
            "The probability of a system is the joint event's; Dakota takes its parts as independent."
        )


def _rows(model: Entry, width: int, primary: int, total: int) -> list[tuple[list[float], Entry]]:
    """A row of weights for each outer response, with the keyword that gave it."""
    inner = f"the inner method gives {counted(width, 'statistic')}"
    if identity := model.get("identity_response_mapping"):
        for key in ("primary_response_mapping", "secondary_response_mapping"):
            model.one_of(identity.name, key)
        if width != total:
            raise identity.mistake(f"{inner}, but there are {counted(total, 'outer response')}")
        return [([float(i == j) for j in range(width)], identity) for i in range(total)]
    rows = []
    for key, count in (("primary_response_mapping", primary), ("secondary_response_mapping", total - primary)):
        if count or key in model.children:
            matrix = model.need(key)
            if len(matrix.values) != count * width:
                found = f"'{key}' has {counted(len(matrix.values), 'value')}"
                raise matrix.mistake(f"{found}, but {inner}, and it needs a row for {counted(count, 'response')}")
            rows += [(matrix.values[i * width : (i + 1) * width], matrix) for i in range(count)]
    return rows


class _InnerStatistics:
    def __init__(self, block: Entry, responses: list[str]) -> None:
        self._block, self._responses = block, responses
        self._above = self._chosen("distribution", "cumulative") == "complementary"
        self._side = "above" if self._above else "below"
        # The index at the most probable point stands for a probability; every other index is made of two moments.
        self._by_moments = not block.get("mpp_search")
        self.systems: dict[str, str] = {}  # the margin of each system event, as an expression

    def statistics(self) -> Iterator[Terms]:
        computed, sign = _COMPUTED[self._chosen("compute", "probabilities")], -1 if self._above else 1
        kind = "gen_reliability" if computed == "reliability" and not self._by_moments else computed
        thresholds = self._levels("response_levels", 1)
        chances = self._levels("probability_levels", sign)
        indices, general = self._levels("reliability_levels", -sign), self._levels("gen_reliability_levels", -sign)
        for i, name in enumerate(self._responses):
            yield from ([{"of": name, "moment": m}] for m in _MOMENTS[self._chosen("final_moments", "standard")])
            yield from ([{"of": name, f"{kind}_{self._side}": z}] for z in thresholds[i])
            yield from (self._quantile(name, p) for p in chances[i])
            for index in indices[i]:
                mean, spread = ({"of": name, "moment": moment} for moment in _MOMENTS["standard"])
                yield [mean, {**spread, "weight": -sign * index}] if self._by_moments else self._at_index(name, index)
            yield from (self._at_index(name, index) for index in general[i])
        if system := self._block.choice("system"):
            yield from self._systems(system, thresholds, "probability" if kind == "probability" else "gen_reliability")

    def _systems(self, system: Entry, thresholds: list[list[float]], kind: str) -> Iterator[Terms]:
        if len(set(map(len, thresholds))) > 1:
            raise system.mistake("a system needs as many response_levels for each response")
        function = "min" if (system.name == "series") != self._above else "max"
        for k, levels in enumerate(zip(*thresholds, strict=True), 1):
            margins = [f"{quoted(name)} - ({z!r})" for name, z in zip(self._responses, levels, strict=True)]
            name = f"{system.name}_margin_{k}"
            self.systems[name] = f"{function}({', '.join(margins)})" if len(margins) > 1 else margins[0]
            yield [{"of": name, f"{kind}_{self._side}": 0}]

    def _quantile(self, name: str, chance: float) -> Terms:
        return [{"of": name, "quantile_above" if self._above else "quantile": chance}]

    def _at_index(self, name: str, index: float) -> Terms:
        from scipy.special import ndtr

        return self._quantile(name, float(ndtr(-index)))

    def _levels(self, key: str, sign: int) -> list[list[float]]:
        """Each response's, sorted as Dakota sorts them."""
        levels = self._block.get(key)
        if levels is None:
            return [[] for _ in self._responses]
        shares = split_levels(levels, len(self._responses))
        return [sorted(levels.values[share.start : share.stop], reverse=sign < 0) for share in shares]

    def _chosen(self, key: str, default: str) -> str:
        chosen = self._block.choice(key)
        return chosen.name if chosen else default

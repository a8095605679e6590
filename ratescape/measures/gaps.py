"""Each deterministic scenario's gap from its base, and the worst of them."""

from collections.abc import Iterator

import numpy as np

from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.limits import TIE
from ratescape.generators.models.ny_dfs import NewYorkLetter
from ratescape.measures.outcomes import Outcomes
from ratescape.scenarios import Kind

_FILED = NewYorkLetter.labels[:7]
"""The letter's other scenarios are sensitivities."""


def _sets(outcomes: Outcomes) -> Iterator["_Gaps"]:
    rows = np.flatnonzero(outcomes.scenarios.fixed)
    is_base = outcomes.scenarios.of_kind(Kind.BASE)
    is_one_set = is_base.sum() == 1 and (
        outcomes.scenarios.is_prescribed or not outcomes.scenarios.origin.generator
    )
    for own in [rows] if is_one_set else np.split(rows, np.flatnonzero(is_base[rows])):
        if own.size > 1:
            yield _Gaps(outcomes, own, int(np.argmax(is_base[own])))


def exhibits(outcomes: Outcomes) -> list[Exhibit]:
    return [each.exhibit() for each in _sets(outcomes)]


def verdicts(outcomes: Outcomes) -> list[str]:
    """Returns a sentence on the worst of each deterministic set, for the first output."""
    return [
        f"The worst deterministic scenario for {outcomes.names[0]} is {each.worst_words()}."
        for each in _sets(outcomes)
        if each.is_whole[0]
    ]


class _Gaps:
    def __init__(self, outcomes: Outcomes, rows: np.ndarray, base: int) -> None:
        self.outcomes, self.base = outcomes, base
        self.labels = [(outcomes.scenarios.labels or ())[row] for row in rows]
        self.values = outcomes.values()[rows]
        self.gaps = self.values - self.values[base]
        self.is_whole = np.isfinite(self.gaps).all(axis=0)
        self.worst = {"WORST": self._worst_of(np.arange(rows.size))}
        """Each output's, by its place among the rows."""
        filed = np.flatnonzero([label in _FILED for label in self.labels])
        if len(_FILED) == filed.size < rows.size:
            self.worst["WORST OF THE SEVEN"] = self._worst_of(filed)

    def _worst_of(self, places: np.ndarray) -> np.ndarray:
        badness = self.gaps[places] * [1 if tail == "high" else -1 for tail in self.outcomes.tails]
        return places[np.argmax(badness >= badness.max(axis=0) - TIE * abs(self.values).max(axis=0), axis=0)]

    def worst_words(self) -> str:
        of_all, *of_seven = (self.labels[worst[0]] for worst in self.worst.values())
        if not of_seven:
            return of_all
        return f"{of_all}. Among the seven that are filed, without the sensitivities, it is {of_seven[0]}"

    def _remark(self, place: int) -> str:
        remarks = []
        for words, worst in self.worst.items():
            if names := [
                name
                for at, name in enumerate(self.outcomes.names)
                if self.is_whole[at] and worst[at] == place
            ]:
                remarks.append(f"{words}: {', '.join(names)}")
        return "; ".join(remarks)

    def exhibit(self) -> Exhibit:
        names, tails, base = self.outcomes.names, self.outcomes.tails, self.labels[self.base]
        table = [
            [label, *self.gaps[place].tolist(), self._remark(place)]
            for place, label in enumerate(self.labels)
        ]
        worst_is = f"the {tails[0]}est" if len(set(tails)) == 1 else "in each output's bad tail"
        note, plot = f"Each output less its value in {base}. The worst is {worst_is}.", None
        if self.is_whole[0]:
            note += f" For {names[0]} it is {self.worst_words()}."
            plot = Plot(f"{names[0]}: gap from {base}", 1, "", "Gap", "bars")
        styles = ["general", *self.outcomes.styles, "text"]
        return Exhibit("Deterministic scenarios", ["Scenario", *names, "Remarks"], table, styles, note, plot)

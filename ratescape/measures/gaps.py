"""Each deterministic scenario's gap from its base, and the worst of them."""

from collections.abc import Iterator

import numpy as np

from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.limits import TIE
from ratescape.measures.outcomes import Outcomes
from ratescape.scenarios import Kind


def exhibits(outcomes: Outcomes) -> Iterator[Exhibit]:
    labels = outcomes.scenarios.labels or ()
    rows = np.flatnonzero(outcomes.scenarios.fixed)
    is_base = outcomes.scenarios.of_kind(Kind.BASE)
    is_one_set = is_base.sum() == 1 and (
        outcomes.scenarios.is_prescribed or not outcomes.scenarios.origin.generator
    )
    for own in [rows] if is_one_set else np.split(rows, np.flatnonzero(is_base[rows])):
        if own.size > 1:
            yield _exhibit(outcomes, [labels[row] for row in own], own, int(np.argmax(is_base[own])))


def _exhibit(outcomes: Outcomes, labels: list[str], rows: np.ndarray, base: int) -> Exhibit:
    values = outcomes.values()[rows]
    gaps = values - values[base]
    badness = gaps * [1 if tail == "high" else -1 for tail in outcomes.tails]
    worst = np.argmax(badness >= badness.max(axis=0) - TIE * abs(values).max(axis=0), axis=0)
    is_whole = np.isfinite(gaps).all(axis=0)
    table = []
    for place, label in enumerate(labels):
        is_worst_for = [name for at, name in enumerate(outcomes.names) if is_whole[at] and worst[at] == place]
        table.append(
            [label, *gaps[place].tolist(), f"WORST: {', '.join(is_worst_for)}" if is_worst_for else ""]
        )
    worst_is = f"the {outcomes.tails[0]}est" if len(set(outcomes.tails)) == 1 else "in each output's bad tail"
    note = f"Each output less its value in {labels[base]}. The worst is {worst_is}."
    plot = None
    if is_whole[0]:
        note += f" For {outcomes.names[0]} it is {labels[worst[0]]}."
        plot = Plot(f"{outcomes.names[0]}: gap from {labels[base]}", 1, "", "Gap", "bars")
    styles = ["general", *["number"] * len(outcomes.names), "text"]
    return Exhibit(
        "Deterministic scenarios", ["Scenario", *outcomes.names, "Remarks"], table, styles, note, plot
    )

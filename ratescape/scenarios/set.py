"""The set itself."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ratescape.base import maturities as maturity
from ratescape.base.errors import at
from ratescape.base.types import Flags, Floats, Ints
from ratescape.curves import bulk, par
from ratescape.curves.spot import log_discount, spot_at
from ratescape.scenarios.origin import KIND_WORDS, Kind, Origin, kinds_in_format_1
from ratescape.scenarios.start import Start

_CURVES_AT_ONCE = 100_000
_SAME = 1e-12
_USUAL = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0)


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """A subset is a set too: it keeps its scenarios' numbers and may carry probabilities."""

    rates: Floats
    times: Floats
    maturities: Floats
    numbers: Ints
    basis: str = "spot"
    """spot (annual effective) or par (bond-equivalent)."""
    shapes: Ints | None = None
    labels: tuple[str, ...] | None = None
    """Words for the user. A stochastic scenario has none."""
    probabilities: Floats | None = None
    kinds: Ints | None = None
    """Each scenario's `Kind`; None if all are stochastic."""
    step_rates: Floats | None = None
    """(scenario, time): the annual rate earned from each date to the next, where `rates` cannot show it."""
    series: Mapping[str, Floats] = field(default_factory=dict)
    """(scenario, time), by name."""
    floor: Floats | None = None
    cap: Floats | None = None
    bounded: str = "spot"
    """The basis in which `floor` and `cap` hold."""
    notes: tuple[str, ...] = ()
    interpolation: str = "forward"
    """The convention that turns its par yields into spot rates and back."""
    start: Start | None = None
    origin: Origin = field(default_factory=Origin)
    whole: "ScenarioSet | None" = None
    """What it was cut from, with every maturity, while there may still be work to do on that."""

    def __len__(self) -> int:
        return len(self.rates)

    @property
    def table_rows(self) -> int:
        return len(self) * self.times.size

    @property
    def weights(self) -> Floats:
        if self.probabilities is None:
            return np.full(len(self), 1 / len(self))
        return self.probabilities / self.probabilities.sum()

    def of_kind(self, kind: Kind) -> Flags:
        return np.zeros(len(self), bool) if self.kinds is None else (self.kinds & int(kind)) > 0

    @property
    def fixed(self) -> Flags:
        """True for each scenario that is not stochastic."""
        return self.of_kind(Kind.DETERMINISTIC | Kind.PRESCRIBED)

    @property
    def is_prescribed(self) -> bool:
        """Whether it is a regulator's set alone. That is no sample, so it has no statistics."""
        return bool(self.of_kind(Kind.PRESCRIBED).all())

    @property
    def base(self) -> int:
        """The position of a scenario whose first curve is no pop."""
        return int(np.argmax(~self.fixed | self.of_kind(Kind.BASE)))

    def stochastic(self) -> "ScenarioSet":
        """The scenarios that statistics describe: the stochastic ones, or all if there are none."""
        fixed = self.fixed
        if fixed.all() or not fixed.any():
            return self
        count = int(fixed.sum())
        return self.take(slice(count, None) if fixed[:count].all() else np.flatnonzero(~fixed))

    def deterministic(self) -> "ScenarioSet":
        return self.take(np.flatnonzero(self.fixed))

    def shares_start(self) -> bool:
        """Whether every scenario begins with the same curve."""
        return np.allclose(self.rates[:, 0], self.rates[0, 0], rtol=0, atol=1e-9)

    def _by_date(self, change: Callable[[Any], Any]) -> dict[str, Any]:
        """Every field that runs scenario, time, changed alike."""
        return {
            "rates": change(self.rates),
            "shapes": None if self.shapes is None else change(self.shapes),
            "step_rates": None if self.step_rates is None else change(self.step_rates),
            "series": {name: change(values) for name, values in self.series.items()},
        }

    def take(self, positions: Any) -> "ScenarioSet":
        labels = tuple(np.array(self.labels, dtype=object)[positions]) if self.labels else ()
        kinds = None if self.kinds is None else self.kinds[positions]
        return replace(
            self,
            **self._by_date(lambda values: values[positions]),
            numbers=self.numbers[positions],
            labels=labels if any(labels) else None,
            kinds=kinds if kinds is not None and kinds.any() else None,
            probabilities=None if self.probabilities is None else self.probabilities[positions],
        )

    def chunks(self, rows: int = 100_000) -> Iterator["ScenarioSet"]:
        """Whole scenarios, about `rows` table rows at a time."""
        size = max(1, rows // self.times.size)
        for start in range(0, len(self), size):
            yield self.take(slice(start, start + size))

    def behind(self, front: "ScenarioSet | None") -> "ScenarioSet":
        """This set with deterministic scenarios in front. They have no shape code and no probability."""
        return self if front is None or not len(front) else self.of_parts([front, self])

    def of_parts(self, parts: Sequence["ScenarioSet"]) -> "ScenarioSet":
        """A set like this one, of the scenarios of `parts` in turn."""

        def joined(name: str, otherwise: Callable[[ScenarioSet], Any]) -> Any:
            own = [getattr(part, name) for part in parts]
            if all(each is None for each in own):
                return None
            return np.concatenate(
                [otherwise(part) if each is None else each for part, each in zip(parts, own)]
            )

        labels = [label for part in parts for label in part.labels or [""] * len(part)]
        return replace(
            self,
            rates=np.concatenate([part.rates for part in parts]),
            numbers=np.concatenate([part.numbers for part in parts]),
            shapes=None
            if self.shapes is None
            else joined("shapes", lambda part: np.zeros(part.rates.shape[:2], np.int64)),
            labels=tuple(labels) if any(labels) else None,
            kinds=joined("kinds", lambda part: np.zeros(len(part), np.int64)),
            probabilities=None
            if self.probabilities is None
            else joined("probabilities", lambda part: np.zeros(len(part))),
            step_rates=joined("step_rates", lambda part: np.expm1(part.step_forces())),
            series={name: np.concatenate([part.series[name] for part in parts]) for name in self.series},
        )

    def noting(self, *notes: str) -> "ScenarioSet":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    @property
    def whole_years(self) -> Ints:
        """The steps that fall on one."""
        return np.flatnonzero(abs(self.times - np.round(self.times)) < 1e-9)

    def year_ends(self) -> "ScenarioSet":
        """The set at whole years, or as it is if it has fewer than two of them."""
        whole = self.whole_years
        if whole.size < 2 or whole.size == self.times.size:
            return self
        return self.at_steps(whole)

    def at_steps(self, steps: Any) -> "ScenarioSet":
        """Rates of steps that the set carries are compounded over the longer steps."""
        fewer = replace(self, **self._by_date(lambda values: values[:, steps]), times=self.times[steps])
        if fewer.step_rates is not None and fewer.times.size > 1 and (fewer.spans > self.spans[steps]).any():
            forces = -np.diff(self.path_logs()[:, steps]) / fewer.spans[:-1]
            fewer = replace(fewer, step_rates=np.column_stack([np.expm1(forces), fewer.step_rates[:, -1]]))
        return replace(fewer, whole=self.whole and self.whole.at_steps(steps))

    def at_dates(self, steps: Any) -> "ScenarioSet":
        """Only those of its dates. Each path keeps its discount factors there."""
        fewer = self.at_steps(steps)
        if not (fewer.spans > self.spans[steps] + 1e-9).any():
            return fewer
        return fewer.along(self.path_logs()[:, steps])

    def along(self, logs: Floats) -> "ScenarioSet":
        """With those `path_logs`. It then carries each step's rate, if its curves do not show that."""
        forces, shown = -np.diff(logs) / np.diff(self.times), self.step_forces()
        if abs(forces - shown[:, :-1]).max() < _SAME:
            return self
        rates = np.expm1(np.column_stack([forces, shown[:, -1]]))
        return replace(self, step_rates=rates, whole=self.whole and replace(self.whole, step_rates=rates))

    @property
    def spans(self) -> Floats:
        """The years from each date to the next. The last date takes the step before it."""
        spans = np.diff(self.times)
        spans = np.append(spans, spans[-1])
        return np.where(abs(12 * spans - np.round(12 * spans)) < 1e-9, np.round(12 * spans) / 12, spans)

    def step_forces(self) -> Floats:
        """(scenario, time): the force of interest that money earns from each date to the next."""
        if self.step_rates is not None:
            return np.log1p(self.step_rates)
        spans = self.spans
        reach = int(np.searchsorted(self.maturities, spans.max() - 1e-9)) + 1
        short = replace(
            self, rates=self.rates[..., :reach], maturities=self.maturities[:reach], whole=None
        ).to_basis("spot")
        forces = np.empty(self.rates.shape[:2])
        for span in np.unique(spans):
            steps = spans == span
            forces[:, steps] = (
                log_discount(short.maturities, short.rates[:, steps], span[None])[..., 0] / -span
            )
        return forces

    def path_logs(self) -> Floats:
        """(scenario, time): ln of the value today of 1 paid at each date, rolling over along the path.
        A set with no year 0 earns its first step's rate until its first date."""
        forces = self.step_forces()
        earned = np.column_stack([forces[:, 0], forces[:, :-1]])
        return -np.cumsum(earned * np.diff(self.times, prepend=0.0), axis=1)

    def cut(self, years: Floats) -> "ScenarioSet":
        """Only those of its maturities. It then carries each step's rate, if they do not show it."""
        kept = np.isin(self.maturities, years)
        if kept.all():
            return self
        spans = np.unique(self.spans)
        after = np.minimum(np.searchsorted(self.maturities, spans - 1e-9), kept.size - 1)
        before = np.where(abs(self.maturities[after] - spans) < 1e-9, after, np.maximum(after - 1, 0))
        is_shown = kept[before].all() and kept[after].all()
        if self.basis == "par" and self.origin.is_adjusted:  # a spot rate rests on every yield before it
            is_shown = kept[: after.max() + 1].all()
        return replace(
            self,
            rates=self.rates[..., kept],
            maturities=self.maturities[kept],
            step_rates=self.step_rates if is_shown else np.expm1(self.step_forces()),
            floor=None if self.floor is None else self.floor[kept],
            cap=None if self.cap is None else self.cap[kept],
            whole=self.whole or self,
        )

    def uncut(self) -> "ScenarioSet":
        """These scenarios with every maturity that is still known."""
        if self.whole is None or not np.isin(self.numbers, self.whole.numbers).all():
            return replace(self, whole=None)
        order = np.argsort(self.whole.numbers)
        own = self.whole
        if not np.array_equal(own.numbers, self.numbers):
            own = own.take(order[np.searchsorted(own.numbers, self.numbers, sorter=order)])
        known = ("probabilities", "labels", "kinds", "notes", "origin", "start", "interpolation", "series")
        return replace(own, **{name: getattr(self, name) for name in known})

    def conversion_gap(self) -> float:
        """How far out a conversion on these maturities alone is likely to be. On the start, that is measured
        against the user's whole curve. Where usual maturities are missing, it is also measured on some of
        the set's own curves, against a smooth line through their rates."""
        years, gaps = self.maturities, [0.0]
        if self.start is not None:
            alone = par.spot_to_par(years, self.start.spot_at(years), 2, self.interpolation)
            gaps.append(float(abs(alone - self.start.rates_at(years, "par")).max()))
        if (
            more := np.union1d(years, [each for each in _USUAL if years[0] < each < years[-1]])
        ).size > years.size:
            from scipy.interpolate import PchipInterpolator

            some = self.rates[:: max(1, len(self) // 50), :: max(1, self.times.size // 10)].reshape(
                -1, years.size
            )
            smooth = PchipInterpolator(np.log(years), some, axis=1)(np.log(more))
            alone = par.spot_to_par(years, some, 2, self.interpolation)
            whole = par.spot_to_par(more, smooth, 2, self.interpolation)
            gaps.append(float(abs(alone - whole[:, np.isin(more, years)]).max()))
        return max(gaps)

    def rate(self, years: float) -> Floats:
        """One maturity's rates (scenario, time), interpolated inside the set's maturities and flat beyond."""
        wanted = min(max(years, self.maturities[0]), self.maturities[-1])
        right = int(np.searchsorted(self.maturities, wanted))
        if self.maturities[right] == wanted:
            return np.ascontiguousarray(self.rates[..., right])
        pair = slice(right - 1, right + 1)
        return spot_at(self.maturities[pair], self.rates[..., pair], np.array([wanted]))[..., 0]

    def to_basis(self, basis: str, carry: bool = True) -> "ScenarioSet":
        """The same curves as spot or par. `carry` is the way out for par yields that have no spot curve."""
        if basis == self.basis:
            return self
        if self.whole is not None:
            return self.uncut().to_basis(basis, carry).cut(self.maturities)
        if basis == "par":
            rates, carried = np.empty_like(self.rates), 0
            size = max(1, _CURVES_AT_ONCE // self.times.size)
            for part in (slice(first, first + size) for first in range(0, len(self), size)):
                rates[part] = par.spot_to_par(self.maturities, self.rates[part], 2, self.interpolation)
        else:
            rates, carried = self._spot_rates(carry)
        self._keep_the_start(rates, basis)
        result = replace(self, rates=rates, basis=basis)
        return result.noting(carried_note(carried)) if carried else result

    def _keep_the_start(self, converted: Floats, basis: str) -> None:
        """A curve that is the start converts as the user's whole curve does, not on these maturities."""
        if self.start is None:
            return
        before, after = (self.start.rates_at(self.maturities, each) for each in (self.basis, basis))
        converted[(abs(self.rates[:, 0] - before) < _SAME).all(axis=-1), 0] = after
        for row in np.flatnonzero(self.fixed):
            converted[row, (abs(self.rates[row] - before) < _SAME).all(axis=-1)] = after

    def _spot_rates(self, carry: bool) -> tuple[Floats, int]:
        """And how many curves had a bond that could not price at par."""
        if self.interpolation == "forward" and bulk.serves(self.maturities):
            rates = bulk.par_to_spot(self.maturities, self.rates)
        else:
            rates = np.full_like(self.rates, np.nan)
        scenarios, steps = np.nonzero(~np.isfinite(rates[..., -1]))
        carried = 0
        for first in range(0, scenarios.size, _CURVES_AT_ONCE):
            left = scenarios[first : first + _CURVES_AT_ONCE], steps[first : first + _CURVES_AT_ONCE]
            converted, failed = par.bootstrap(self.maturities, self.rates[left], 2, carry, self.interpolation)
            for curve, column in np.argwhere(~np.isfinite(converted)):
                with at(f"Scenario {self.numbers[left[0][curve]]}, year {self.times[left[1][curve]]:g}"):
                    raise par.no_solution(self.maturities[column], "set no_solution to last")
            rates[left] = converted
            carried += int(failed.any(axis=-1).sum())
        return rates, carried

    def checksum(self) -> str:
        """Of the numbers and the rates to eight decimals, so that the last bit on another machine is no
        matter."""
        digest = hashlib.sha256(" ".join([self.basis, *maturity.labels(self.maturities)]).encode())
        for values in (self.numbers, self.times * 1e6, self.weights * 1e8):
            digest.update(np.rint(values).astype("<i8").tobytes())
        for chunk in self.chunks():
            digest.update(np.rint(chunk.rates * 1e8).astype("<i8").tobytes())
        for name, values in self.series.items():
            digest.update(name.encode() + np.rint(values * 1e6).astype("<i8").tobytes())
        return "sha256:" + digest.hexdigest()[:32]

    def full_checksum(self) -> str:
        """The checksum, and a second part if more than the rates feeds a model: each step's own rate, or a
        convention other than the usual one. The first part alone is the same in every release."""
        if self.step_rates is None and self.interpolation == "forward":
            return self.checksum()
        digest = hashlib.sha256(self.interpolation.encode())
        if self.step_rates is not None:
            digest.update(np.rint(self.step_rates * 1e8).astype("<i8").tobytes())
        return f"{self.checksum()}+{digest.hexdigest()[:12]}"

    def kind_column(self) -> np.ndarray:
        words = {int(kind): word for word, kind in KIND_WORDS.items()}
        kinds = [0] * len(self) if self.kinds is None else self.kinds.tolist()
        return np.repeat(np.array([words[each] for each in kinds], dtype=object), self.times.size)

    def columns(self) -> dict[str, np.ndarray]:
        """The scenario table. A shape of 0 stands for none."""
        steps = self.times.size
        annual = (self.times == np.round(self.times)).all()
        table = {
            "scenario": np.repeat(self.numbers, steps),
            "year": np.tile(self.times.astype(np.int64) if annual else self.times, len(self)),
        }
        for column, label in enumerate(maturity.labels(self.maturities)):
            table[label] = self.rates[..., column].ravel()
        if self.shapes is not None:
            table["shape"] = self.shapes.ravel()
        if self.labels:
            table["label"] = np.repeat(np.array(self.labels, dtype=object), steps)
        if self.probabilities is not None:
            table["probability"] = np.repeat(self.probabilities, steps)
        if self.basis != "spot":
            table["basis"] = np.full(self.table_rows, self.basis, dtype=object)
        if self.interpolation != "forward":
            table["interpolation"] = np.full(self.table_rows, self.interpolation, dtype=object)
        if self.kinds is not None and (self.kinds != kinds_in_format_1(self.labels or [""])).any():
            table["kind"] = self.kind_column()
        if self.step_rates is not None:
            table["step_rate"] = self.step_rates.ravel()
        return table | {name: values.ravel() for name, values in self.series.items()}


def carried_note(curves: int) -> str:
    return (
        f"On {curves:,} curves a long bond could not price at par, so the last spot rate that solves was "
        "used in its place."
    )

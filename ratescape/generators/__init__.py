"""The generators. A new one is a file in `models` and a line in `_BY_GROUP`."""

from ratescape.base import kinds
from ratescape.base.settings import Entry, Setting, Settings
from ratescape.curves.curve import Curve
from ratescape.generators.base import Generator
from ratescape.generators.calibration import Calibration, shipped
from ratescape.generators.models.academy import Academy, naic_point
from ratescape.generators.models.airg import Airg, Exclusion
from ratescape.generators.models.bermuda import Bermuda
from ratescape.generators.models.binomial import Binomial
from ratescape.generators.models.fitted import Fitted
from ratescape.generators.models.forward import Forward
from ratescape.generators.models.hull_white import HullWhite
from ratescape.generators.models.kohonen import Kohonen
from ratescape.generators.models.lognormal import Lognormal
from ratescape.generators.models.markov import Markov
from ratescape.generators.models.markov1992 import Markov1992
from ratescape.generators.models.ny7 import NewYork7
from ratescape.generators.models.ny_dfs import NewYorkLetter
from ratescape.generators.models.parallel import Parallel
from ratescape.generators.models.regime import Regime
from ratescape.generators.models.reverting import Reverting
from ratescape.generators.models.shifts import Shifts
from ratescape.generators.models.wiener import Wiener

_BY_GROUP: dict[str, tuple[type[Generator], ...]] = {
    "For most jobs": (Fitted, Airg, NewYorkLetter, HullWhite, Markov),
    "Other regulators' sets, and stress tests": (Academy, Exclusion, Bermuda, Shifts, Forward),
    "The papers' methods": (
        NewYork7,
        Markov1992,
        Parallel,
        Lognormal,
        Wiener,
        Binomial,
        Reverting,
        Regime,
        Kohonen,
    ),
}
GROUPS = {heading: [generator.name for generator in group] for heading, group in _BY_GROUP.items()}
GENERATORS = {generator.name: generator for group in _BY_GROUP.values() for generator in group}
"""In the order of their groups, as the drop-down shows them."""

GENERATOR = Setting(
    "generator",
    kinds.choice(*GENERATORS),
    "markov",
    "The model that makes the scenarios. The first five answer most jobs, the next five are other "
    "regulators' sets and stress tests, and the rest are the papers' methods.",
    label="Generator",
)
IN_FRONT = {
    "none": (),
    "ny7": ("ny7",),
    "shifts": ("shifts",),
    "both": ("ny7", "shifts"),
    "ny_dfs": ("ny_dfs",),
    "bermuda": ("bermuda",),
}
FRONT = Setting(
    "front",
    kinds.choice(*IN_FRONT),
    "none",
    "Deterministic scenarios to put in front of the set and the subset. They stay out of statistics and "
    "selection. both is ny7 and shifts.",
    label="Add deterministic scenarios",
)


def in_front(settings: Settings) -> list[str]:
    """The deterministic generators whose scenarios go before the main one's."""
    return [name for name in IN_FRONT[settings["front"]] if name != settings["generator"]]


def build(curve: Curve, settings: Settings, calibration: Calibration | None = None) -> Generator:
    """The chosen generator. A setting left blank comes from the calibration, or else from the generator."""
    name = settings["generator"]
    generator = GENERATORS[name]
    notes = []
    if issubclass(generator, Academy) and settings["reversion_point"] == "naic":
        point = naic_point(curve, settings, calibration)
        settings, notes = settings.with_values("", reversion_point=point.rate), [str(point)]
    if calibration is None or name not in calibration.parameters:
        calibration = shipped()
    fitted = calibration.parameters.get(name, {})
    blanks = {
        setting: Entry(raw, f"Setting {setting}") for setting, raw in generator.defaults.items()
    } | dict(fitted)
    model = generator(
        curve, settings.updated({key: entry for key, entry in blanks.items() if key not in settings.entries})
    )
    model.notes += notes
    if fitted:
        typed = [setting for setting in fitted if setting in settings.entries]
        apart = f", apart from {', '.join(typed)}, which you set" if typed else ""
        model.notes.append(f"The parameters of {name} are fitted to {calibration.source}{apart}.")
    return model

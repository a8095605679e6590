"""A set of scenarios, and what it knows of itself. Every array runs scenario, time, maturity."""

from ratescape.scenarios.origin import Kind, Origin
from ratescape.scenarios.set import ScenarioSet, carried_note
from ratescape.scenarios.start import Spread, Start

__all__ = ["Kind", "Origin", "ScenarioSet", "Spread", "Start", "carried_note"]

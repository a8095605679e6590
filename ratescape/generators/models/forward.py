"""The one scenario in which today's forward rates come true."""

from ratescape.base.types import Floats
from ratescape.generators.shifting import Shifted


class Forward(Shifted):
    name = "forward"
    summary = "One deterministic scenario, in which today's forward rates come true."
    from_forwards = True
    labels = ("Forward rates",)

    def shifted(self, base: Floats, times: Floats, years: Floats) -> Floats:
        return base[None]

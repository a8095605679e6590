"""The layout of --help for the commands that generate scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any

import click


class WithHeadings(click.Command):
    """Lists its options under headings, and then the generators in their groups."""

    def __init__(self, *arguments: Any, headings: Mapping[str, Sequence[str]], **more: Any) -> None:
        """`headings` has the options' flags under each heading. Those that it lacks come last."""
        super().__init__(*arguments, **more)
        self._headings = headings

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from ratescape.generators import GROUPS  # slow to load, and only --help needs it here

        options = (option for option in self.get_params(ctx) if isinstance(option, click.Option))
        records = {option.opts[-1]: record for option in options if (record := option.get_help_record(ctx))}
        sections = {
            heading: [records.pop(flag) for flag in flags] for heading, flags in self._headings.items()
        }
        sections["Other options"] = list(records.values())
        sections["Generators, for --set generator=NAME"] = [
            (heading, ", ".join(names)) for heading, names in GROUPS.items()
        ]
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)

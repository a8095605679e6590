"""Lists what differs between two runs."""

from collections.abc import Iterator, Mapping

from ratescape import catalogue
from ratescape.base import cells
from ratescape.model.book.values import agree
from ratescape.model.repeat.job_record import Record

NONE = "Nothing differs."


def between(last: Record, this: Record) -> list[str]:
    """Returns a sentence for each difference."""
    lines = [*_of_the_model(last, this), *_of_the_scenarios(last, this)]
    lines += _of_each(
        "The link at", *({each.cells: each.words for each in run.links} for run in (last, this))
    )
    lines += _of_each(
        "The output",
        *(
            {each.name: f"{each.cells}, whose bad tail is {each.bad_tail}" for each in run.outputs}
            for run in (last, this)
        ),
    )
    if last.block != this.block:
        lines.append(f"The run had {last.block or 'one policy'}. It now has {this.block or 'one policy'}.")
    if last.program != this.program:
        lines.append(f"It was calculated by {last.program}, and now by {this.program}.")
    elif last.version != this.version:
        lines.append(f"Ratescape was version {last.version}, and is now {this.version}.")
    means = {each.name: each.mean for each in last.outputs}
    moved = [each.name for each in this.outputs if not agree(means.get(each.name), each.mean)]
    if moved and not lines:
        lines.append(
            f"The job is the same, but {cells.listed(moved)} gave other results, so the model has changed."
        )
    return lines or [NONE]


def _of_the_model(last: Record, this: Record) -> Iterator[str]:
    if last.sha256 and this.sha256 and last.sha256 != this.sha256:
        if last.model == this.model:
            yield f"{this.model} has been changed or saved again."
        else:
            yield f"The model was {last.model}, and is now {this.model}."


def _of_the_scenarios(last: Record, this: Record) -> Iterator[str]:
    if last.curve != this.curve:
        yield f"The start curve was {last.curve or 'not known'}, and is now {this.curve or 'not known'}."
    elif len(last.quotes) != len(this.quotes) or not all(map(agree, last.quotes, this.quotes)):
        yield "The start curve has other rates."
    for name in dict.fromkeys([*last.settings, *this.settings]):
        default = catalogue.default_text(catalogue.DECLARED[name]) if name in catalogue.DECLARED else "blank"
        was, now = (cells.as_text(run.settings.get(name, default)) for run in (last, this))
        if was != now:
            yield f"{name} was {was}, and is now {now}."
    if last.extent != this.extent:
        yield f"The run was on {last.extent}, and is now on {this.extent}."
    if last.scenarios != this.scenarios:
        yield f"The scenarios' checksum was {last.scenarios}, and is now {this.scenarios}."


def _of_each(what: str, last: Mapping[str, str], this: Mapping[str, str]) -> Iterator[str]:
    for name in dict.fromkeys([*last, *this]):
        if name not in this:
            yield f"{what} {name} is no longer there."
        elif name not in last:
            yield f"{what} {name} is new: {this[name]}."
        elif last[name] != this[name]:
            yield f"{what} {name} was {last[name]}. It is now {this[name]}."

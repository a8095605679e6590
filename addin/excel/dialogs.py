"""What a button says and asks, in Excel's own dialogs."""

import re
import textwrap
from collections.abc import Sequence

from addin.excel.steps import Steps
from ratescape.base import cells
from ratescape.base.grid import Ref, areas_of
from ratescape.model.link.asking import Cancelled

_ROOM = 950  # characters; VBA's dialogs hold about 1,024
_MOST_BOXES = 3
_INFORMATION, _WARNING = 64, 48
_CHOICES_AT_ONCE = 12


class Dialogs:
    def __init__(self, steps: Steps, book: str = "") -> None:
        self._steps, self._book = steps, book

    def tell(self, paragraphs: Sequence[str], is_refusal: bool = False) -> None:
        boxes = _boxes(paragraphs)
        if len(boxes) > _MOST_BOXES:
            boxes[_MOST_BOXES - 1] += " ..."
        style = _WARNING if is_refusal else _INFORMATION
        self._steps.take("", [("tell", style, box) for box in boxes[:_MOST_BOXES]])

    def agrees(self, question: str, suggest_no: bool = False) -> bool:
        """The end of a question too long for one box is kept for the last."""
        *earlier, last = _boxes(question.split("\n\n"))
        self._steps.take("", [("tell", _INFORMATION, box) for box in earlier])
        return self._steps.take("", [("ask", last, suggest_no)]) == [["1"]]

    def confirm(self, question: str, suggest_no: bool = False) -> None:
        if not self.agrees(question, suggest_no):
            raise Cancelled

    def check_all_used(self) -> None:
        """A person answers only what is asked."""

    def point(self, question: str) -> Ref | None:
        """One block of this workbook, or None."""
        (answer,) = self._steps.take("", [("point", question)])
        if not answer or answer[0] != self._book or not re.fullmatch(r"(:?\$[A-Z]+\$\d+){1,2}", answer[2]):
            return None
        return Ref(answer[1], areas_of("", f"=Sheet!{answer[2]}")[0].area)

    def text(self, question: str, suggested: str = "") -> str:
        (answer,) = self._steps.take("", [("input", question, suggested)])
        if not answer or not answer[0].strip():
            raise Cancelled
        return answer[0].strip()

    def choose(self, question: str, choices: Sequence[str], suggested: int | None = None) -> int:
        """The place of the one chosen."""
        first = 0
        while True:
            shown = range(first, min(first + _CHOICES_AT_ONCE, len(choices)))
            width = (_ROOM - 100 - len(question)) // len(shown) - 6
            short = [_shortened(choices[index], width) for index in shown]
            lines = [
                f"{index + 1}. {line}{f' #{index + 1}' * (short.count(line) > 1)}"
                for index, line in zip(shown, short)
            ]
            more = ", or M for more" if len(choices) > _CHOICES_AT_ONCE else ""
            answer = self.text(
                "\n".join([question, "", *lines, "", f"Type its number{more}."]),
                "" if suggested is None else str(suggested + 1),
            )
            number = cells.whole_number(answer)
            if number is not None and 1 <= number <= len(choices):
                return number - 1
            if answer.lower() == "m":
                first = shown.stop % len(choices)


def _boxes(paragraphs: Sequence[str]) -> list[str]:
    boxes: list[str] = []
    for paragraph in paragraphs:
        for part in textwrap.wrap(paragraph, _ROOM, replace_whitespace=False):
            if boxes and len(boxes[-1]) + len(part) < _ROOM:
                boxes[-1] += "\n\n" + part
            else:
                boxes.append(part)
    return boxes


def _shortened(words: str, width: int) -> str:
    """The end is kept too, since that is often where two series differ."""
    half = (width - 5) // 2
    return words if len(words) <= width else f"{words[:half]} ... {words[-half:]}"

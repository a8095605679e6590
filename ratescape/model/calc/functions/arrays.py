"""Functions that give arrays."""

import numpy as np

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.frame import Frame
from ratescape.model.calc.functions.gathering import only_numbers
from ratescape.model.calc.kinds import (
    ARRAY,
    EACH_VALUE,
)
from ratescape.model.calc.values import Block, Value, as_number, unstacked

function = Group("Arrays")

_WORST_CONDITION = 1e10  # beyond it, fewer than six digits of an inverse are sure


@function("MMULT", [ARRAY, ARRAY], uses_frame=True)
def _product(frame: Frame, left: Block, right: Block) -> Value:
    if left.width != right.height:
        return Error.VALUE
    frame.check_size(left.height * right.width, left.varies or right.varies)
    first, second = only_numbers(left), only_numbers(right)
    if isinstance(first, Error) or isinstance(second, Error):
        return first if isinstance(first, Error) else second
    count = max(first.shape[1], second.shape[1])
    one, other = first.reshape(*left.shape, -1), second.reshape(*right.shape, -1)
    made = np.zeros((left.height, right.width, count))
    for at in range(left.width):  # in Excel's order, so that a scenario's last bits do not hang on the others
        made += one[:, at, None] * other[None, at]
    return Block(left.height, right.width, [unstacked(row) for row in made.reshape(-1, count)])


@function("MINVERSE", [ARRAY], uses_frame=True)
def _inverse(frame: Frame, block: Block) -> Value:
    if block.height != block.width:
        return Error.VALUE
    frame.check_size(block.height * block.width, block.varies)
    if isinstance(numbers := only_numbers(block), Error):
        return numbers
    matrices = numbers.T.reshape(-1, *block.shape)
    if not (np.linalg.cond(matrices) < _WORST_CONDITION).all():
        raise Declined("it inverts a matrix that is singular, or so nearly that rounding decides the answer")
    return Block(
        *block.shape, [unstacked(row) for row in np.linalg.inv(matrices).reshape(len(matrices), -1).T]
    )


@function("TRANSPOSE", [ARRAY])
def _transpose(block: Block) -> Block:
    if block.is_cut:
        raise Declined("it transposes a whole column")
    return Block(
        block.width,
        block.height,
        [item for at in range(block.width) for item in block.items[at :: block.width]],
    )


@function("SEQUENCE", [EACH_VALUE], optional=[EACH_VALUE, EACH_VALUE, EACH_VALUE], uses_frame=True)
def _sequence(frame: Frame, *given: Value) -> Value:
    numbers = [1.0 if each is None else as_number(each) for each in [*given, None, None, None][:4]]
    if errors := [each for each in numbers if type(each) is Error]:
        return errors[0]
    height, width, start, step = int(numbers[0]), int(numbers[1]), numbers[2], numbers[3]
    if min(height, width) < 1:
        raise Declined("its SEQUENCE has no items")
    frame.check_size(height * width, False)
    return Block(height, width, [start + at * step for at in range(height * width)])

"""The kinds of step that the compiled loop knows. Each works on a row of scenarios for one policy.

A step has a result and up to three operands, a, b and c. They are rows, except that one marked as a scalar is
a single number for the policy.
"""

WIDTH = 256
"""The scenarios in a row. A model's rows then stay in the processor's cache."""
STRIDE = WIDTH + 8
"""From one row to the next. Rows that lay a power of two apart would get in each other's way there."""

SPREAD = 0  # a is a scalar
ADD = 1
SUBTRACT = 2
MULTIPLY = 3
DIVIDE = 4
POWER = 5
LARGER = 6
SMALLER = 7
ADD_LAST = 8  # as the last operation of a formula, where Excel makes a near cancellation 0
SUBTRACT_LAST = 9
BELOW = 10
EQUAL = 11
SELECT = 12  # b where a is not 0, and otherwise c
ADD_PRODUCT = 13  # c + a * b
ABSOLUTE = 14
EXPONENTIAL = 15
LOGARITHM = 16
WHOLE_PART = 17

# In these, b is a scalar.
ADD_SCALAR = 18
SUBTRACT_FROM_SCALAR = 19
MULTIPLY_BY_SCALAR = 20
DIVIDE_BY_SCALAR = 21
POWER_OF_SCALAR = 22
LARGER_THAN_SCALAR = 23
SMALLER_THAN_SCALAR = 24
ADD_PRODUCT_WITH_SCALAR = 25

# Two operations in one step, which saves writing a row and reading it back.
PRODUCT_OF_THREE = 26  # a * b * c
DIFFERENCE_TIMES = 27  # (a - b) * c
PRODUCT_TIMES_SCALAR = 28  # a * c * b, where b is a scalar
SCALE_AND_SHIFT = 29  # a * b + c, where b and c are scalars
DIVIDE_AND_SHIFT = 30  # a / b + c, likewise

PICK = 31  # a is a scalar that says which of a list to take; b is where the list starts
SEARCH = 32  # the place of a in a table that is in order; b is where the table starts, and c is its length
GATHER = 33  # the entry of a table at the place a

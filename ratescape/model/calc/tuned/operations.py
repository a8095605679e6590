"""The kinds of step that the compiled loop knows. Each works on a row of scenarios for one policy.

A step has a result and up to three operands, a, b and c. They are rows, except that one marked as a scalar is
a single number for the policy.
"""

WIDTH = 128
"""The scenarios in a row. A model's rows then stay in the processor's cache."""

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

PICK = 26  # a is a scalar that says which of a list to take; b is where the list starts
SEARCH = 27  # the place of a in a table that is in order; b is where the table starts, and c is its length
GATHER = 28  # the entry of a table at the place a

"""Works out the span of time that each use of a flat rate covers.

`reading` follows the rate through the parsed formulas, and finds how the dates of its uses stand to one
another. `placing` fixes them against today, and `rewriting` gives each use the scenario's rate for its span.
"""

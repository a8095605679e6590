"""The tuned path: the formulas that vary with both the policy and the scenario, as one flat list of steps
that a small compiled loop runs.

The loop knows only numbers. Wherever it meets an error, or is not sure of what Excel would give, it gives
NaN, and the general engine calculates that policy on that scenario again. No workbook's text ever becomes
code.
"""

"""The same run with other inputs, on the same random numbers: sensitivities and durations."""

"""Linking a model's cells to the feed: what they mean, and the native formulas that give it."""

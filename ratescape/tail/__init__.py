"""Finds the tail of a model's results by learning from them as they come. It knows nothing of Excel."""

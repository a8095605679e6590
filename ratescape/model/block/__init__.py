"""A block of policies: reading them, and summing a one-policy model over them in every scenario."""

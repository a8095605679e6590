"""The user's cash-flow model: reading it, linking it to the scenarios, and running it."""

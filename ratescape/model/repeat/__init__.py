"""Writing a run down on RS Job, and making the next run from it."""

"""Where a job's model lives: in a file, or open in Excel."""

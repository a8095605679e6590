"""The buttons Link and Unlink."""

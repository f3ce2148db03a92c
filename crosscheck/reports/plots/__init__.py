"""The plots on the pages, and those that are saved as pictures."""

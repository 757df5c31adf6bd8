"""Word-length studies: which points to try, how each is measured, and how the results are kept."""

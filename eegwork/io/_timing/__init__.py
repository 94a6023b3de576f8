"""When each sample was taken: rates, clocks and lost samples."""

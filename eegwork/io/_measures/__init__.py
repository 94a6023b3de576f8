"""Ratings and performance: a table of the user's, joined to the rows outside X."""

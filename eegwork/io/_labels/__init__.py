"""Blocks and events, from markers and from tables."""

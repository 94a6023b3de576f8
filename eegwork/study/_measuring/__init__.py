"""Workload as a measure: a fitted model on the conditions of a new experiment."""

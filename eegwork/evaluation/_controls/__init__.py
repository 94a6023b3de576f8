"""The same evaluation on things that are not workload."""

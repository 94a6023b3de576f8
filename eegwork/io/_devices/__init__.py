"""The headsets that are known, and what each column of a file or stream holds."""

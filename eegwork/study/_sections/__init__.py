"""The sections that only a study has."""

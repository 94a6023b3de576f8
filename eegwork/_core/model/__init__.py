"""Taking a model apart: its children, the lineage of its columns, and its weights."""

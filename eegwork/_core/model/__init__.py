"""Taking a model apart: the table of containers, walking it, its columns' lineage, its weights."""

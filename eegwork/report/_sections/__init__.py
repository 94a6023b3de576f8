"""The sections of a report, after its verdict.

The section "name" is written by ``write(page, report)`` in the module ``_name`` of this folder.
"""

# By name and in their order: the heading, and the name in the bar at the top.
SECTIONS = {
    "controls": ("Is it workload?", "Is it workload?"),
    "patterns": ("What does the model see?", "What it sees"),
    "measures": ("Ratings and performance", "Measures"),
    "data": ("Data and signal quality", "Data"),
    "pipeline": ("Pipeline", "Pipeline"),
    "protocol": ("Protocol", "Protocol"),
    "tables": ("Tables", "Tables"),
    "figures": ("Figures", "Figures"),
    "network": ("The network", "Network"),
    "signal": ("The signal by load", "Signal by load"),
    "versions": ("Versions and seeds", "Versions and seeds"),
}

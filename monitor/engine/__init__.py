"""Plans, rules, and one run of a component under them. Nothing here does I/O or reads a clock."""

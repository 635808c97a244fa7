"""HTML for the live page and the report, from one set of templates."""

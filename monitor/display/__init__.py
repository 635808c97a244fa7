"""Results as people see them: phrases, charts, pages and spreadsheets."""

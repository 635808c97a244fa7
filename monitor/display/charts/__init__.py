"""Each chart is drawn in one place, for the page, the report and files alike."""

"""Results as tables, figures, files and reports."""

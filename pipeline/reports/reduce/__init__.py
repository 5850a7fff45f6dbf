"""A reduction as tables, figures and reports."""

"""A result as tables and figures."""

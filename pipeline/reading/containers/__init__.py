"""Any file as blocks of UTF-8 lines."""

"""One reader for logs and point tables, however they were saved."""

"""One module a command: files in, one result out."""

"""The live page: its data, its server, and its own HTML, CSS and scripts."""

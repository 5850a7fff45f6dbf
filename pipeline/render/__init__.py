"""Blocks to the terminal and to HTML: style, inert text and atomic files."""

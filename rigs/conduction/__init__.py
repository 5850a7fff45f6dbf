"""Transient conduction in the gap: its mesh, and the one solver for every geometry."""

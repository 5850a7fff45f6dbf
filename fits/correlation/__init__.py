"""α against bulk density."""

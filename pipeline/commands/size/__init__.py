"""`size`: the thickness that meets a target."""

"""Log → SI readings → bins → heat → events → two estimates → choice → points, as pure functions."""

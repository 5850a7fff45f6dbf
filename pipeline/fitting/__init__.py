"""The work of `fit`, `refit`, `predict`, `size` and `validate`, from users' files to reports."""

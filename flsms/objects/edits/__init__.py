"""The edits of a model, which are methods of `Assessment`, and the difference between two models."""

"""The model's text, its variants and its data."""

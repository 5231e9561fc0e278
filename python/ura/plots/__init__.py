"""Pictures. Nothing else in the library imports Matplotlib."""

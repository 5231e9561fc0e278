"""What else is in the band, and how it is kept out of the search and the reading."""

"""The formats of files of samples, a parser for each."""

"""Reads users' tables: sheets/ makes cells of a file; records/ and assets give them meaning."""

"""Files: JSON Lines in, records and tables out."""

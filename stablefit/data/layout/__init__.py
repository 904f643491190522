"""Finding the columns to fit in a table: long and wide formats, filters and selections."""

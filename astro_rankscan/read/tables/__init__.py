"""Named columns, a range of rows at a time, whatever holds them."""

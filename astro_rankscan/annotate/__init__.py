"""Add to the rows of a scan: their flags, periods and fitted shapes."""

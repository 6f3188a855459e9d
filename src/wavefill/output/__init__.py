"""Fields to files, pictures and the report."""

"""Following a feed: file → tail → intake → window → rolling solution → field."""

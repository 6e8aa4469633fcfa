"""Building, storing, searching and fetching libraries."""

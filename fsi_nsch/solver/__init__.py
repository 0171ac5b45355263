"""The discrete problem and its solution in time. Nothing here is public API."""

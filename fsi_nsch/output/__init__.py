"""What a run writes and shows. Nothing here is public API; the formats are."""

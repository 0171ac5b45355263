"""Reading a case as people write it: any encoding, loose spelling, and physical units."""

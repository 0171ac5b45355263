"""Questions that take many solves. `fsi_nsch.api` holds their public functions."""

"""The HTML page of a run or a study. Only `write.report` is public, as `fsi_nsch.report`."""

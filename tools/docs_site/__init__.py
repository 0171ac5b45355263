"""The parts of `tools/build_docs.py`."""

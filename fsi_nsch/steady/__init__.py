"""The branch of steady menisci in a rigid tube."""

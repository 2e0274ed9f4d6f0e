"""The domain's boundary, and the clipping of outlines to it."""

"""Periodic boxes in the plane.

Each target has an image in every copy of the box. A plain evaluator measures the cells of the images within
the box itself, so every cost and density works as it is, and the parts of each target are then added up.
`choosing` finds the few images that matter, `folding` does the adding, and `evaluator` joins the two.
"""

"""Files and pictures. They take and give problems and results, and never solve."""

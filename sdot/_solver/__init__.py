"""From a problem to a result: the task, Newton's method, the diagnosis of failures, and placement."""

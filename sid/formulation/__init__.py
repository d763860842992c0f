"""A user's model as matrices: what we accept, subproblems and their copies, and scaling."""

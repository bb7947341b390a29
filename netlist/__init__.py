"""The circuit as a graph: its text, parameters, hierarchy and chains."""

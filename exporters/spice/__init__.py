"""A netlist as one passive SPICE subcircuit, sized to a tolerance."""

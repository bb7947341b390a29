"""Microstrip discontinuities, each an equivalent circuit of ordinary elements."""

"""Digests that change whenever what a piece of code would compute may have changed.

Stored trials and compiled kernels are reused only under such a digest.
"""

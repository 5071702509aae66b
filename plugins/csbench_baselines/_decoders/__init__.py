"""The classic decoders, one family to a module."""

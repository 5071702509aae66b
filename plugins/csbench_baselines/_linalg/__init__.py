"""The linear algebra that the decoders share."""

"""The regression gate behind ``csbench compare``."""

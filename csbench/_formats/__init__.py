"""Reading and writing arrays in the formats that people keep them in."""

"""From a design to a file of its matrix, and from measurements in a file back to the signal."""

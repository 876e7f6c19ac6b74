"""Tables in, pictures and documents out. Nothing here runs a solver."""

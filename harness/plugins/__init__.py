"""The families and methods that can be named: the built-in ones, users' files, and installed plug-ins."""

"""The project's own methods: a sub-package for each family, a file for each method."""

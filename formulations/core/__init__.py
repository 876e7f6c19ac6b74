"""What every family is made of: its description, its methods and their answers, validation and thresholds."""

"""Tables of numbers, from `text_files` and `spreadsheets`. Each gives a `grid`, whose `cells` are read."""

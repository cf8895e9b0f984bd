"""From cells to values; start at `column_reader`. Internal."""

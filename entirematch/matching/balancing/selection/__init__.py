"""Meeting a balance target by choosing which units are matched."""

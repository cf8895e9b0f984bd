"""The checks that the first page is made from, each about one outcome or one match."""

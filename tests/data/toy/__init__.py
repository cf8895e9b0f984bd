"""A kind of study that the product has never heard of: only the first wave is studied."""

"""Pricing all allowed pairs: by matrix products in `tiles`, or by a `descent` of a k-d `tree`."""

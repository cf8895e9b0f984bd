"""The diagnostics of a finished match. `diagnose` is the way in. Internal."""

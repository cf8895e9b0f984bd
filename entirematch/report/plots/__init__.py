"""The plots of a report. `plots` names them, and `canvas` draws them."""

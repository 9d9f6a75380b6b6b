"""The rows of compare.py. A module that is named after a peer has `ROWS`, and cannot be imported without that peer."""

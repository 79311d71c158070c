"""`ecuproof validate`: the plant against a drive that a real car recorded."""

"""The formats in which a document is written. They know blocks, and no kind of study."""

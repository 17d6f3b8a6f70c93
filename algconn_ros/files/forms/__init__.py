"""The forms of a gain table, one to a module. `files.gains` chooses between them."""

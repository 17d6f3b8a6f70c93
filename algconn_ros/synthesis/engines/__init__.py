"""The three exact engines. docs/methods.md gives the argument for each."""

"""The air link: what crosses the radios as short broadcasts, and who plans without the ground."""

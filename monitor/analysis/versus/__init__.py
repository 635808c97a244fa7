"""New against old: from two logs to a verdict. See docs/methods.md."""

"""The tube filter. docs/filter.md is its argument."""

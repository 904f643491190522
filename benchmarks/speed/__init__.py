"""Speed and memory, beside the peers. docs/performance.md shows the results."""

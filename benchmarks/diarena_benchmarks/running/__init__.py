"""From a suite to each method's calls: data, cells and processes."""

"""From a protocol to checked folds, and fitting and testing them."""

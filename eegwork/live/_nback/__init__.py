"""The n-back task behind ``eegwork nback``."""

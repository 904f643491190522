"""Gaussian scale mixtures: the positive stable mixing law, and the tempered stable laws built on it."""

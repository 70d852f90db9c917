"""This package has a file for each family of codes, and what several families share."""

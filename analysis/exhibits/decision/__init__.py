"""The book's first chapter and the decision paper, which print the same blocks of text."""

"""The last tests of an answer. They use none of the searches that found it."""

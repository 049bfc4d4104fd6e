"""A module for each kind of result, which words it as a document, and the parts that they share."""

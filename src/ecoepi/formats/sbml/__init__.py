"""SBML, the Systems Biology Markup Language.

`document` checks the XML and hands it to libsbml. `reading` makes a model of it, with `mathml` for formulas,
`initial` for the values at time 0 and `events` for events that coincide. `writing` needs no library.
"""

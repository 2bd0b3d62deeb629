"""Compare two models: prove them the same, or show where they part.

normal        Takes the habits of writing out of a matrix
spelling      Recognises a label in another spelling
families      Matches columns by their families and labels
isomorphism   Matches them by structure alone, where the models are equal
propagation   Matches them by structure, where the models are nearly equal
alignment     Verifies a matching entry by entry, and lists what is left over
findings      Words what is left over
questions     Asks the solver whether that matters
choices       Lists what names and labels leave open in a matching
rivals        Searches those choices for a matching that no witness refutes
evidence      Says how far a witness can be trusted
judging       Joins these into a verdict, which `report` holds and `entry` gives to users
"""

"""The box's side of the protocols in `wit/box.wit`, one file for each kind of box.

Nothing here imports the generated bindings, so it all runs natively too.
"""

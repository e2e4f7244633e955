"""What runs only inside a component.

`ak-host build` has componentize-py import `main`, with the folders of `_mounts` in
sight, and then save the interpreter's memory. Every instance starts from that snapshot,
and sees none of those folders.
"""

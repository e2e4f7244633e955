"""A script that no box uses, and that must stay out of the component."""

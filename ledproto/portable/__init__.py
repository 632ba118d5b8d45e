"""Code that both the package and the sigrok plugin run.

`plugin install` copies this folder beside the decoders, where it runs in the host's own Python. So it keeps to the
standard library and to Python 3.4, and its imports are relative.
"""

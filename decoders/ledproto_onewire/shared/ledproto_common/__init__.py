"""What the ledproto decoders share.

It has a folder on the path to itself, for two reasons. libsigrokdecode takes every top-level folder for a decoder.
And it skips a decoder that another has already imported, so none may import another.

All of it keeps to the standard library and to Python 3.4, which is what PulseView has on Windows.
"""

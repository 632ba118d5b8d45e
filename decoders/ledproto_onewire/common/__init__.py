"""What the ledproto decoders share. It lives inside one, since sigrok loads every top-level folder as a decoder.

All of it keeps to the standard library and to Python 3.4, which is what PulseView has on Windows.
"""

"""What the ledproto decoders share.

libsigrokdecode takes every top-level folder but `common` for a decoder, and skips a decoder that another has already
imported. So none may import another, and the shared code is here. `common` itself has no `__init__.py`, since that
would hide sigrok's own. Each decoder adds this `common` to the search path of that one.

All of it keeps to the standard library and to Python 3.4, which is what PulseView has on Windows.
"""

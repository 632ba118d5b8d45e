"""pysigrok's entry points. They give the decoders the top-level names that libsigrokdecode would."""

import sys
from importlib import import_module

from ledproto.plugin.bundle import bundled_decoders


def __getattr__(name: str) -> type:
    folder = bundled_decoders()
    if not (name.startswith("ledproto_") and (folder / name).is_dir()):
        raise AttributeError(name)
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    decoder: type = import_module(name).Decoder
    return decoder

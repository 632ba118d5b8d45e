"""The catalogue and the installer for the sigrok plugin in decoders/."""

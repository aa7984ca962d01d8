"""The checks of `gateway doctor`. They change no data, and work beside a running hub."""

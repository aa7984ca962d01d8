"""From a `Recording` to scored minutes (`scoring`), and from those to results (`analysis`)."""

"""Named algorithms that fall back on `auto`. Each has `run`, like those of `smcc.algorithms`."""

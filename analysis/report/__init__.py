"""The page and figures of `faircoplan report`. `writing.write_report` makes them."""

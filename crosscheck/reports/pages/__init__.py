"""The page that each command writes with `--report`, and the parts that pages share."""

"""``python -m mosaic``."""

from mosaic.cli.main import main

main()

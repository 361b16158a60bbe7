"""`python -m dgt_swarm` is the `dgt-swarm` command."""

import sys

from dgt_swarm.cli.main import main

sys.exit(main())

import sys

from mixphone.cli import main

sys.exit(main())

import sys

from mixphone.gmm import transforms

sys.modules[__name__] = transforms

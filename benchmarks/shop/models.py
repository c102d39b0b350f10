import os
from importlib import import_module

import_module(f"benchmarks.contenders.{os.environ['CONTENDER']}")

"""The import hook for users' files works whatever the standard library imports on the way."""

import subprocess
import sys

# Python 3.14's `sysconfig.get_path` imports a module when it is called. This imitates that.
SCRIPT = """
import sys, sysconfig

def get_path(name, get_path=sysconfig.get_path):
    sys.modules.pop("colorsys", None)
    import colorsys
    return get_path(name)

sysconfig.get_path = get_path
from mac.loading.own_files import own_files_from_source
with own_files_from_source(for_good=False):
    import neighbour, sched
print(type(neighbour.__loader__).__name__, type(sched.__loader__).__name__)
"""


def test_the_hook_does_not_call_itself_when_sysconfig_imports_a_module(here):
    (here / "neighbour.py").write_text("")
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stdout.split() == ["SourceOnlyLoader", "SourceFileLoader"], done.stderr

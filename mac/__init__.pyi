from .bits import Bits as Bits
from .channel import Sums as Sums
from .codes.cycle.candidates import FRESH as FRESH
from .codes.cycle.rule import CycleCode as CycleCode
from .codes.interface.base import Code as Code, Decoded as Decoded, Round as Round
from .codes.interface.slotwise import SlotCode as SlotCode
from .codes.interface.strategy import StrategyCode as StrategyCode
from .coins.search import find_forged as find_forged
from .coins.stats import coin_stats as coin_stats
from .coins.weighing import Contradiction as Contradiction, Weighing as Weighing
from .errors import BadInput as BadInput, Failure as Failure, MacError as MacError
from .figures.panels import plot as plot
from .runs.code_analysis import explain as explain, verify as verify
from .runs.local import run as run, run_async as run_async
from .runs.report import Report as Report
from .sweeps.sweep import sweep as sweep

__version__: str

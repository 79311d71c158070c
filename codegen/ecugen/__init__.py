"""The generator: from Python functions, a vehicle file and a DBC to C.

What a function's author may import stands here.
"""

from ecugen.compiler.language import Length, Range, Table, Table2D, clamp
from ecugen.function import Fault, Function
from ecugen.functions.common.lamps import Lamp
from ecugen.functions.common.timer import Timer

__all__ = ["Fault", "Function", "Lamp", "Length", "Range", "Table", "Table2D", "Timer", "clamp"]

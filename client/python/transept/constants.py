"""The nulls and the limits of each type.

A `NULL_…` constant means null in a column's data. Since nulls reach Python as `None`, each also equals `None`.
"""

import math
import sys


class _NullInt(int):
    def __eq__(self, other: object) -> bool:
        return other is None or int(self) == other

    def __ne__(self, other: object) -> bool:
        return other is not None and int(self) != other

    __hash__ = int.__hash__


class _NullFloat(float):
    def __eq__(self, other: object) -> bool:
        return other is None or float(self) == other

    def __ne__(self, other: object) -> bool:
        return other is not None and float(self) != other

    __hash__ = float.__hash__


NULL_BOOLEAN = None

NULL_CHAR: int = _NullInt(65535)
MIN_CHAR = 0
MAX_CHAR = 65534

NULL_BYTE: int = _NullInt(-(2**7))
MAX_BYTE = 2**7 - 1
MIN_BYTE = -MAX_BYTE

NULL_SHORT: int = _NullInt(-(2**15))
MAX_SHORT = 2**15 - 1
MIN_SHORT = -MAX_SHORT

NULL_INT: int = _NullInt(-(2**31))
MAX_INT = 2**31 - 1
MIN_INT = -MAX_INT

NULL_LONG: int = _NullInt(-(2**63))
MAX_LONG = 2**63 - 1
MIN_LONG = -MAX_LONG

MAX_FINITE_FLOAT = float.fromhex("0x1.fffffep127")
MIN_FINITE_FLOAT = float.fromhex("-0x1.fffffcp127")
MIN_POS_FLOAT = float.fromhex("0x1p-149")
NULL_FLOAT: float = _NullFloat(-MAX_FINITE_FLOAT)
NAN_FLOAT = math.nan
MAX_FLOAT = POS_INFINITY_FLOAT = math.inf
MIN_FLOAT = NEG_INFINITY_FLOAT = -math.inf

MAX_FINITE_DOUBLE = sys.float_info.max
MIN_FINITE_DOUBLE = math.nextafter(-MAX_FINITE_DOUBLE, 0)
MIN_POS_DOUBLE = math.ulp(0.0)
NULL_DOUBLE: float = _NullFloat(-MAX_FINITE_DOUBLE)
NAN_DOUBLE = math.nan
MAX_DOUBLE = POS_INFINITY_DOUBLE = math.inf
MIN_DOUBLE = NEG_INFINITY_DOUBLE = -math.inf

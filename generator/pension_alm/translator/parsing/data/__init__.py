"""Data for a model, from text or from arrays.

What a list of words means depends on the model's dimensions. So sections.py only cuts a text into
statements, which tokens.py reads as arrays. records.py makes sense of them once the model is known.
"""

from pension_alm.translator.parsing.data.sections import (
    Array,
    Data,
    data_from_arrays,
    parse_data,
    read_data_section,
)

__all__ = ["Array", "Data", "data_from_arrays", "parse_data", "read_data_section"]

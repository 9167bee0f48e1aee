# C types for destinations.py.

cimport cython

from mdtd.forwarding.entries cimport EntryMaker


@cython.final
cdef class Destinations:
    cdef readonly object plan
    cdef readonly dict entries
    cdef readonly set cut_off
    cdef dict _shared

    @cython.locals(maker=EntryMaker, stale=set, remade=set, retabled=set, cut_off=set)
    cpdef object update(self, change, rows, wiring, bint nested)

    @cython.locals(routes=dict)
    cpdef dict ordinary(self, prefixes, bint cut_off_too)
